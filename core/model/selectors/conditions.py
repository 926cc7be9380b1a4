"""A condition on a column, such as side=left or l_ratio<0.2."""

import difflib
import operator
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import UsageError, unknown, warn
from spikeloom.model.arrays import Flags

_COMPARISON = re.compile(r"\s*(!=|<=|>=|==|=|<|>)(.*)", re.DOTALL)
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_FLAGS = {"true": 1, "false": 0}


class NoMatch(Exception):
    """This reading of a piece of text fails, but another may not. The message is made only if none succeeds."""

    def __init__(self, error: Callable[[], UsageError]) -> None:
        self.error = error


class Condition(NamedTuple):
    column: str
    sign: str
    value: str

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{self.value}"


def subject_of(text: str) -> str | None:
    """What stands before the first operator, or None if there is no operator."""
    found = re.search(r"!=|[=<>]", text)
    return text[: found.start()].strip() if found else None


def condition_on(text: str, columns: Iterable[str]) -> Condition | None:
    """The condition that the text puts on one of these columns, whatever characters their names have."""
    for column in sorted(columns, key=len, reverse=True):
        for spelling in (text, text.lstrip()):
            if spelling.startswith(column) and (found := _COMPARISON.fullmatch(spelling, len(column))):
                return Condition(column, found[1], found[2])
    return None


def matches(condition: Condition, values: NDArray[Any], where: str, *, whole: bool) -> tuple[Condition, Flags]:
    """The condition in its one spelling, and the values that meet it. NaN and empty text meet none.

    Unless the value is ``whole``, it may have run on into the next term, and must then be one of the column's.
    """
    if values.dtype.kind not in "biuf":
        return _text_matches(condition, values.astype(str), where, whole)
    tidy = Condition(condition.column, condition.sign.replace("==", "="), condition.value.strip())
    if (number := _number(tidy.value)) is None:
        raise NoMatch(
            lambda: UsageError(
                f"{tidy.column}{where} holds numbers or flags, so compare it with a number, true or false, "
                f"not {tidy.value!r}."
            )
        )
    numbers = values.astype(np.int64) if values.dtype.kind == "b" else values
    return tidy, _OPERATORS[tidy.sign](numbers, number) & ~np.isnan(numbers)


def _text_matches(condition: Condition, texts: NDArray[np.str_], where: str, whole: bool) -> tuple[Condition, Flags]:
    column, sign, given = condition
    if sign not in ("=", "==", "!="):
        raise NoMatch(lambda: UsageError(f"{column}{where} holds text, so compare it with = or !=, not {sign}."))
    known = np.unique(texts).tolist()
    readings = [*([f"={given}"] if sign == "==" else []), given, given.strip(), given.strip().strip("'\"")]
    value = next((reading for reading in readings if reading in known), None)
    if value is None:
        value = given.strip()

        def absent() -> UsageError:
            return unknown(column, value, filter(None, known), where)

        # quality!=noise is a fair request of a session without noise, but a misspelling would keep every row.
        is_misspelt = sign == "!=" and difflib.get_close_matches(value.lower(), map(str.lower, known), cutoff=0.8)
        if not whole or is_misspelt or (known and sign != "!="):
            raise NoMatch(absent)
        if known:
            warn(f"{column}!={value} leaves nothing out. {absent()}")
    if sign == "!=":
        return Condition(column, sign, value), (texts != value) & (texts != "")
    return Condition(column, "=", value), texts == value


def _number(text: str) -> float | None:
    for read in (int, float):  # whole numbers first, as a float cannot hold a large one exactly
        with suppress(ValueError, OverflowError):
            return None if np.isnan(float(number := read(text))) else number
    return _FLAGS.get(text.lower())
