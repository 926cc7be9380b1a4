"""What an analysis over many recordings gets of each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from spikeloom.model.recording import Recording
from spikeloom.model.result import Result


@dataclass(frozen=True)
class Member:
    """One recording of a study, with ``--units``, ``--epoch`` and ``--sorting`` applied.

    Attributes:
        name: Its value in the column ``session``, which no other member has.
        results: The results of the analysis's dependencies on this recording, by analysis.
    """

    name: str
    recording: Recording
    results: Mapping[str, Result] = field(repr=False)
