"""What an analysis over many recordings gets besides its members and parameters."""

from collections.abc import Mapping, Sequence

from spikeloom.model.member import Member
from spikeloom.model.progress import Progress
from spikeloom.model.recording import Recording
from spikeloom.runner.context import Context


class StudyContext(Context):
    """The context of an analysis over many recordings. Its members' contexts share its warnings and its threads."""

    def __init__(self, name: str, members: Mapping[str, Context], seed: int, jobs: int, progress: Progress) -> None:
        super().__init__(name, Recording(name="the study"), seed, jobs, {}, progress)
        self._members = members
        for session, own in members.items():
            own._keys = {"session": session}
            own._files, own._warnings, own._crashes = self._files, self._warnings, self._crashes
            own._worker = self._worker
            self._columns = own._columns

    def for_member(self, member: Member) -> Context:
        return self._members[member.name]

    def _sessions(self) -> Sequence[Context]:
        return list(self._members.values())

    def _require_recording(self, method: str) -> None:
        raise TypeError(f"a study has many recordings, so call context.for_member(member).{method}")
