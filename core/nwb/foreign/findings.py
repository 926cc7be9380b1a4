"""What the user chose in another tool's file, and what reading it has to tell."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields

from spikeloom.errors import SpikeloomError, UsageError, described
from spikeloom.model.params import shown


@dataclass(frozen=True)
class Choices:
    """The options of the nwb reader, which declares and checks them."""

    position_series: str | None = None
    position_columns: tuple[str, ...] | None = None
    position_points: tuple[str, ...] | None = None
    min_confidence: float | None = None
    heading_series: str | None = None
    heading_unit: str | None = None
    waveform_rate_hz: float | None = None


CHOICES = tuple(field.name for field in fields(Choices))


class Findings:
    """``used`` are the objects that were read, or that a warning already names. ``idle`` is part of ``warnings``."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.warnings: list[str] = []
        self.idle: list[str] = []
        self.used: set[str] = set()

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def refuse(self, path: str, cause: str) -> None:
        self.used.add(path)
        self.warn(f"{path} is not read: {cause.rstrip('.')}.")

    def without_effect(self, cause: str, *options: str) -> None:
        for name in options:
            if (value := getattr(self.choices, name)) is not None:
                self.idle.append(f"{name}={shown(value)} has no effect: {cause}.")
                self.warn(self.idle[-1])

    @contextmanager
    def reading(self, path: str) -> Iterator[None]:
        """One object that departs from the schema does not make the file damaged. An OSError still does."""
        self.used.add(path)
        try:
            yield
        except UsageError:
            raise
        except SpikeloomError as error:
            self.refuse(path, str(error))
        except (KeyError, ValueError, TypeError, IndexError) as error:
            self.refuse(path, f"it is not laid out as NWB says ({described(error)})")
