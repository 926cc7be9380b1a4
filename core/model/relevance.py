"""Parameters that have an effect only in some settings of others."""

from collections.abc import Callable, Iterable
from typing import Any

from spikeloom.model.params import Params, shown


class OnlyWith:
    """Marks a parameter that has an effect only with certain values of others. Whoever sets it in vain is warned.

    Args:
        needs: What it needs, in words that follow "only with". Give it together with ``holds``.
        holds: A function of the parameters that says whether it has that.
        values: Or, for each other parameter, the value that it needs, or a tuple of those that will do.

    Example:
        >>> from typing import Annotated
        >>> class Smoothing(spikeloom.Params):
        ...     kernel: str = spikeloom.Field("box", description="box or gaussian")
        ...     sd_cm: Annotated[float, OnlyWith(kernel="gaussian")] = spikeloom.Field(4.0, description="Its SD")
    """

    def __init__(self, needs: str = "", holds: Callable[[Any], object] | None = None, /, **values: object) -> None:
        if bool(needs) != bool(holds) or bool(holds) == bool(values):
            raise TypeError("OnlyWith takes either words and a function, or values of other parameters")
        choices = {name: value if isinstance(value, tuple) else (value,) for name, value in values.items()}
        self._needs = needs or " and ".join(
            f"{name}={' or '.join(map(shown, any_of))}" for name, any_of in choices.items()
        )
        self._holds = holds or (lambda params: all(getattr(params, name) in choices[name] for name in choices))


def without_effect(params: Params, names: Iterable[str], owner: str) -> list[str]:
    """A warning for each of these parameters that the others leave without effect."""
    return [
        f"{name}={shown(getattr(params, name))} has no effect on {owner}: it is used only with {mark._needs}."
        for name in names
        for mark in type(params).model_fields[name].metadata
        if isinstance(mark, OnlyWith) and not mark._holds(params)
    ]


def changed(params: Params) -> list[str]:
    """The parameters that differ from their defaults."""
    fields = type(params).model_fields
    return [
        name
        for name in fields
        if shown(getattr(params, name)) != shown(fields[name].get_default(call_default_factory=True))
    ]
