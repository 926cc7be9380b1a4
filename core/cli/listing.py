"""Aligned text for people, on standard output."""

import shutil
import textwrap
from collections.abc import Sequence

import click

from spikeloom.cli.console import data_stream, printable


def heading(title: str) -> None:
    click.secho(f"\n{_encodable(title)}", data_stream(), bold=True)


def paragraph(text: str) -> None:
    columns([[text]])


def columns(rows: Sequence[Sequence[str]]) -> None:
    """The last column wraps, but only on a terminal: in a pipe each row stays one line."""
    widths = [max(len(row[place]) for row in rows) + 2 for place in range(len(rows[0]) - 1)] if rows else []
    for *leading, last in rows:
        start = "  " + "".join(text.ljust(width) for text, width in zip(leading, widths, strict=True))
        room = max(shutil.get_terminal_size().columns - len(start), 30)
        lines = textwrap.wrap(last, room, break_on_hyphens=False) if data_stream().isatty() else [last]
        click.echo(_encodable(start + f"\n{' ' * len(start)}".join(lines)).rstrip(), data_stream())


def _encodable(text: str) -> str:
    encoding = data_stream().encoding or "utf-8"
    return printable(text).encode(encoding, "replace").decode(encoding)
