"""The match-units analysis."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

import spikeloom
from spikeloom import Array, Context, Field, Member, Result, SpikeGroup, Unit, UsageError
from spikeloom.plugins.sorting._arrays import Whole
from spikeloom.plugins.sorting._features import scales_of
from spikeloom.plugins.sorting._matching import figures, linking
from spikeloom.plugins.sorting._matching.profiles import Profile, distance_sd, profiles_of, similarities

_MOST_PAIRS = 2_000_000
_MEASURES = {
    "distance_sd": "Mahalanobis distance between the two mean waveforms, with some leeway for their heights",
    "bhattacharyya_coefficient": "Overlap of Gaussians fitted to the two units' features, from 0 to 1",
    "hellinger_distance": "The square root of 1 less that overlap",
    "chi_square_similarity": "1 less the chi-square distance between the histograms of a feature; mean over features",
}


class Params(spikeloom.Params):
    max_distance_sd: float = Field(1.5, gt=0, description="Units whose waveforms are further apart never match")
    max_distance_share: float = Field(
        0.15,
        gt=0,
        description="Nor do those further apart than this share of their size: faint clusters all look alike",
    )
    min_spikes: int = Field(30, ge=20, description="A unit with fewer spikes is not matched")


@dataclass
class _Entry:
    """A unit of one session. ``nearest`` has its partner, or else its nearest unit, in each other session."""

    session: str
    subject: str
    unit: Unit
    reason: str = ""
    profile: Profile | None = None
    nearest: list[tuple[float, int]] = field(default_factory=list)


def _methods(params: Params) -> str:
    return (
        "Units of the same tetrode were compared across sessions by the Mahalanobis distance between their mean "
        "waveforms, with leeway for changes of height. For each pair of sessions, units less than "
        f"{params.max_distance_sd:g} SD and {params.max_distance_share:.0%} of their size apart were paired one to "
        "one by the Hungarian method, and pairs were chained into cells with at most one unit per session."
    )


@spikeloom.study_analysis(
    "match-units",
    version=1,
    needs=["units", "waveforms"],
    columns={
        "cell": "A number that the units of one cell share, throughout the study",
        "n_sessions": "In how many sessions that cell was found",
        "is_matched": "Whether it was found in another session",
        "nearest_session": "The session of its closest match or, with no match, of the most similar unit",
        "nearest_unit": "That unit, to which the measures refer",
        **_MEASURES,
    },
    tables={
        "pairs": {
            "other_session": "Another session",
            "other_unit": "The unit's partner there or, if it has none, the most similar unit",
            "is_matched": "Whether the two are one cell",
            **_MEASURES,
        }
    },
    summary=["cell", "n_sessions", "distance_sd"],
    methods=_methods,
    order=92,
)
def match_units(members: Sequence[Member], params: Params, context: Context) -> Result:
    """Finds the same cell in several sessions, by the waveforms on each tetrode. No match is an answer too."""
    if len(members) < 2:
        raise UsageError("match-units compares sessions. Give it two NWB files or more.")
    entries, comparable = _entries(members, params)
    if (n_pairs := sum(len(found) ** 2 // 2 for found in comparable)) > _MOST_PAIRS:
        raise UsageError(f"match-units would compare {n_pairs:,} pairs of units. Give it one animal, or fewer days.")
    links = [link for found in context.progress(comparable) for link in _links(entries, found, params)]
    cells = linking.cells_of([entry.session for entry in entries], links)
    sizes = Counter(cells)
    rows, pairs = [], []
    for entry, cell in zip(entries, cells, strict=True):
        keys = {"session": entry.session, "unit": entry.unit.name}
        own = [keys | _pair(entry, entries[other], cells[other] == cell, apart) for apart, other in entry.nearest]
        pairs += own
        row = keys | {"cell": cell, "n_sessions": sizes[cell]}
        if own:
            best = dict(min(own, key=lambda pair: (not pair["is_matched"], pair["distance_sd"])))
            row |= {"nearest_session": best.pop("other_session"), "nearest_unit": best.pop("other_unit"), **best}
        elif entry.reason:
            row["reason"] = entry.reason
        else:
            row |= {"is_matched": False, "reason": "No other session has units on this tetrode, recorded alike"}
        rows.append(row)
    if any(scales_of(group)[1] == "steps" for found in comparable for group, _ in found.values()):
        context.warn("Some waveforms have no scale. They were compared as raw steps, which assumes equal gains.")
    return Result(rows, tables={"pairs": pairs}, arrays={"mean_waveforms": _waveforms(entries)})


match_units.figure(title="Distances", size=(5.0, 3.4))(figures.distances)
match_units.figure(title="Matched cells", size=(9.0, 6.0))(figures.matched_cells)

_Found = dict[int, tuple[SpikeGroup, Whole]]


def _entries(members: Sequence[Member], params: Params) -> tuple[list[_Entry], list[_Found]]:
    """Every unit, and for each tetrode the spikes of those that can be compared, by their place among the former."""
    entries: list[_Entry] = []
    comparable: dict[object, _Found] = defaultdict(dict)
    for member in members:
        groups = {group.name: group for group in member.recording.groups}
        for unit in member.recording.units:
            entry = _Entry(member.name, member.recording.metadata.subject.get("subject_id", ""), unit)
            group = groups.get(unit.group)
            if group is None or group.waveforms is None or unit.cluster is None:
                entry.reason = "It has no waveforms"
            elif len(rows := np.flatnonzero(group.clusters == unit.cluster)) < params.min_spikes:
                entry.reason = f"Too few spikes: {len(rows)}, and min_spikes is {params.min_spikes}"
            else:
                kind = (group.name, group.waveforms.shape[1:], round(group.rate_hz or 0, -2), scales_of(group)[1])
                comparable[kind][len(entries)] = (group, rows)
            entries.append(entry)
    return entries, list(comparable.values())


def _links(entries: list[_Entry], found: _Found, params: Params) -> list[tuple[float, int, int]]:
    """Pairs the units of one tetrode, session with session, and fills in their ``profile`` and ``nearest``."""
    profiles = dict(zip(found, profiles_of(list(found.values())), strict=True))
    by_session = defaultdict(list)
    for index, profile in profiles.items():
        entries[index].profile = profile
        if profile.live.any():
            by_session[entries[index].session].append(index)
        else:
            entries[index].reason = "Its waveforms do not vary"
    links = []
    for first, second in combinations(by_session.values(), 2):
        if len({entries[first[0]].subject, entries[second[0]].subject} - {""}) > 1:
            continue
        measured = np.array([[distance_sd(profiles[one], profiles[other]) for other in second] for one in first])
        distances, sizes = measured.transpose(2, 0, 1)
        eligible = np.where(distances < params.max_distance_share * sizes, distances, np.inf)
        paired = linking.one_to_one(eligible, params.max_distance_sd)
        links += [(float(distances[row, column]), first[row], second[column]) for row, column in paired]
        backwards = {column: row for row, column in paired}
        for own, theirs, table, partners in (
            (first, second, distances, dict(paired)),
            (second, first, distances.T, backwards),
        ):
            for row, index in enumerate(own):
                if np.isfinite(table[row, column := partners.get(row, int(table[row].argmin()))]):
                    entries[index].nearest.append((float(table[row, column]), theirs[column]))
    return links


def _pair(entry: _Entry, other: _Entry, is_matched: bool, apart_sd: float) -> dict[str, Any]:
    assert entry.profile and other.profile
    names = {"other_session": other.session, "other_unit": other.unit.name}
    return {**names, "is_matched": is_matched, "distance_sd": apart_sd, **similarities(entry.profile, other.profile)}


def _waveforms(entries: list[_Entry]) -> Array:
    means = [np.zeros((0, 0)) if entry.profile is None else entry.profile.waveform for entry in entries]
    values = np.full((len(means), *np.max([(1, 1), *(mean.shape for mean in means)], axis=0)), np.nan, np.float32)
    for padded, mean in zip(values, means, strict=True):
        padded[: mean.shape[0], : mean.shape[1]] = mean
    about = "The mean waveform for each row of the first table; in raw steps where the files give no scale"
    return Array(values, {"row": None, "wire": None, "sample": None}, unit="µV", description=about)
