"""Parameters that the recording leaves without effect."""

from collections.abc import Sequence

from spikeloom import Context, Params, Unit


def warn_if_set(params: Params, context: Context, cause: str, *names: str) -> None:
    """A warning for each of these parameters that is not at its default. ``cause`` follows "because"."""
    for name in names:
        if getattr(params, name) != type(params).model_fields[name].default:
            context.warn(f"{name} has no effect here, because {cause}.")


def check_dead_time(params: Params, context: Context, units: Sequence[Unit]) -> None:
    groups = [unit.group for unit in units if unit.group]
    if len(set(groups)) == len(groups):
        warn_if_set(params, context, "no two units share a tetrode or shank", "dead_time_s")
