"""What an analysis over many recordings gets of each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.model.spikes import Cell


@dataclass(frozen=True)
class Member:
    """One recording of a study, with ``--units``, ``--epoch`` and ``--sorting`` applied.

    Attributes:
        name: Its value in the column ``session``, which no other member has.
        recording: Its data.
        results: The results of the analysis's dependencies on this recording, by analysis.
        columns: Its cells in the study's list, such as its animal or group, by column. An empty one is NaN, or "" in a
            column of text. Without a list there are none.
    """

    name: str
    recording: Recording
    results: Mapping[str, Result] = field(repr=False)
    columns: Mapping[str, Cell] = field(default_factory=dict)
