"""The declaration of an exporter."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from spikeloom.model.params import require_name

if TYPE_CHECKING:
    from spikeloom.model.recording import Recording
    from spikeloom.model.result import Result


@dataclass(frozen=True, kw_only=True)
class ExportContext:
    """What an exporter gets besides the recording.

    Attributes:
        results: The stored results about the exported sorting that are not out of date, by name.
        sorting: The name of that sorting, or None for the lab's own.
        conversion_warnings: What the reader said was lost or doubtful.
        warn: Tells the user of something that the files cannot hold.
    """

    results: "Mapping[str, Result]"
    sorting: str | None
    conversion_warnings: tuple[str, ...]
    warn: Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Exporter:
    """A target of ``spikeloom export --to NAME``.

    Attributes:
        name: What users type: lower-case letters, digits, - and _.
        description: One line for ``spikeloom plugins list``.
        files: The content of each file, by its name; spikeloom writes them. The recording has the chosen sorting, and
            all of its spikes, even those outside the valid time.

    Example:
        >>> def files(recording, context):
        ...     return {"units.txt": " ".join(unit.name for unit in recording.units).encode()}
        >>> names = Exporter("names", description="The names of the units", files=files)
    """

    name: str
    _: KW_ONLY
    description: str
    files: "Callable[[Recording, ExportContext], Mapping[str, bytes]]"

    def __post_init__(self) -> None:
        require_name(self.name, "an exporter")
