"""The results that a selection or an analysis reads, recorded as it reads them."""

import threading
from collections.abc import Iterator, Mapping

from spikeloom.errors import CannotCompute
from spikeloom.model.provenance import Role, UsedResult, fingerprint, request_of
from spikeloom.model.result import Result


class UsedResults(Mapping[str, Result]):
    """Results by name: first the ``dependencies``, which the runner records, and then the ``stored`` ones.

    ``hidden`` is the name of the result that is being computed, which cannot rest on its predecessor.
    """

    def __init__(
        self, stored: Mapping[str, Result], dependencies: Mapping[str, Result] | None = None, hidden: str = ""
    ) -> None:
        self._stored, self._dependencies, self._hidden = stored, dependencies or {}, hidden
        self._lock = threading.Lock()
        self.read: dict[str, Result] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._dependencies or (name != self._hidden and name in self._stored)

    def __getitem__(self, name: str) -> Result:
        if name in self._dependencies:
            if refusal := self._dependencies[name].provenance._refusal:
                raise CannotCompute(refusal)
            return self._dependencies[name]
        if name not in self:
            raise KeyError(name)
        with self._lock:
            if name not in self.read:
                self.read[name] = self._stored[name]
            return self.read[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in dict.fromkeys([*self._dependencies, *self._stored]) if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def uses(self, role: Role = "") -> list[UsedResult]:
        return [use_of(self.read[name], stored=True, role=role) for name in sorted(self.read)]


def use_of(result: Result, *, stored: bool, role: Role = "") -> UsedResult:
    provenance = result.provenance
    name = provenance.name if stored else None
    return UsedResult(name=name, request=request_of(provenance), fingerprint=fingerprint(provenance), role=role)
