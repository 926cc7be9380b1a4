"""The rows of a text with commas or other delimiters."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

from spikeloom.errors import SpikeloomError

Row = Sequence[str]


class Delimited(Iterator[tuple[int, Row]]):
    """Gives each row with the number of its last line. ``position`` and ``line`` say how far it has read."""

    def __init__(self, path: Path, text: str, delimiter: str) -> None:
        self._path, self._text, self.delimiter = path, text, delimiter
        self.position = self.line = 0

    def __next__(self) -> tuple[int, Row]:
        return next(self.until(len(self._text)))

    @property
    def left(self) -> int:
        return len(self._text) - self.position

    def until(self, stop: int) -> Iterator[tuple[int, Row]]:
        """The rows that begin before this position."""
        reader = csv.reader(iter(self._next_line, ""), delimiter=self.delimiter, skipinitialspace=True)
        try:
            while self.position < stop:
                row = next(reader)
                yield self.line, row
        except csv.Error as error:
            raise SpikeloomError(
                f"{self._path} cannot be read past line {self.line} ({error}). Look for a stray quotation mark."
            ) from error

    def line_end(self, ahead: int) -> int:
        """The position after the line that lies this many characters ahead."""
        return self._text.find("\n", self.position + ahead) + 1 or len(self._text)

    def between(self, start: int, stop: int) -> str:
        return self._text[start:stop]

    def skip(self, stop: int, n_lines: int) -> None:
        self.position, self.line = stop, self.line + n_lines

    def _next_line(self) -> str:
        line = self.between(self.position, stop := self.line_end(0))
        self.skip(stop, bool(line))
        return line
