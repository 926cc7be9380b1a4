"""Which units are predicted, and from which."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from spikeloom import Context, Unit, UsageError
from spikeloom.plugins.connectivity._common.relevance import warn_if_set
from spikeloom.plugins.connectivity._counts.params import Params, Scope

# What NWB files say where nobody named the region.
_UNNAMED = ("", "unknown")


def regions_of(units: Sequence[Unit], params: Params, context: Context) -> list[str]:
    """Each unit's region, or "" if it has none."""
    given = ["" if params.region_by == "none" else getattr(unit, params.region_by) for unit in units]
    regions = ["" if region.strip().lower() in _UNNAMED else region for region in given]
    if params.region_by == "group" and not any(regions):
        context.warn("region_by is group, but no unit has a tetrode or shank, so all units were pooled.")
    if params.region_by == "none" and all(unit.region.strip().lower() in _UNNAMED for unit in units):
        warn_if_set(params, context, "no unit has a region", "region_by")
    if has_several(regions) and (unplaced := regions.count("")):
        context.warn(
            f"{unplaced} of {len(units)} units have no region. They are predicted from all others, and predict only "
            "each other."
        )
    return regions


def has_several(regions: Sequence[str]) -> bool:
    return len(set(regions) - {""}) > 1


def scopes_of(target: int, regions: Sequence[str]) -> dict[Scope, list[int]]:
    """The units of each set of predictors. A unit that is alone in its region has no "within"."""
    others = [unit for unit in range(len(regions)) if unit != target]
    if not regions[target] or not has_several(regions):
        return {"all": others}
    scopes: dict[Scope, list[int]] = {
        "within": [unit for unit in others if regions[unit] == regions[target]],
        "between": [unit for unit in others if regions[unit] not in ("", regions[target])],
    }
    return {scope: units for scope, units in scopes.items() if units}


def targets_of(units: Sequence[Unit], regions: Sequence[str], params: Params) -> set[str]:
    chosen: set[str] = set()
    for pattern in params.targets or ["*"]:
        matches = {
            unit.name
            for unit, region in zip(units, regions, strict=True)
            if pattern in (unit.name, region, unit.region) or fnmatchcase(unit.name, pattern)
        }
        if not matches:
            names = ", ".join([*sorted(set(regions) - {""}), *(unit.name for unit in units)][:20])
            raise UsageError(f"targets names {pattern!r}, which is no unit or region. Some that are: {names}.")
        chosen |= matches
    return chosen
