"""Tells a fault in an analysis from the want of a result that could not be computed."""

from collections.abc import Sequence

from spikeloom.errors import SpikeloomError, UsageError
from spikeloom.model.provenance import refusal_text
from spikeloom.model.result import Result


def reason_behind(error: Exception, results: Sequence[Result], units: Sequence[str] = ()) -> str:
    """Why one of the results lacks what the analysis looked up, for these units or for all. Empty if none does."""
    is_lookup = isinstance(error, LookupError)
    # Result.row raises a plain SpikeloomError, and an empty array ends in a ValueError.
    if is_lookup or type(error) in (SpikeloomError, ValueError):
        for result in results:
            if refusal := result.provenance._refusal:
                return refusal
    if not is_lookup or isinstance(error, UsageError):
        return ""
    for result in results:
        columns, name = result._columns[""], result.provenance.analysis
        reasons = columns["reason"].values.tolist() if "reason" in columns else []
        if units and result.provenance.presentation.rows == "unit":
            by_unit = dict(zip(columns["unit"].values.tolist(), reasons, strict=True))
            if reason := next(filter(None, map(by_unit.get, units)), ""):
                return refusal_text(name, reason)
        elif reasons and all(reasons):
            return refusal_text(name, reasons[0])
    return ""
