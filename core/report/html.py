"""A report as one HTML file that needs nothing else."""

import base64
import hashlib
from functools import partial
from importlib.resources import files
from itertools import groupby
from urllib.parse import quote

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from spikeloom.report.document import Document, Heading


def as_html(document: Document) -> bytes:
    script = _template("report.js")
    script_hash = _base64(hashlib.sha256(script.encode()).digest())
    return rendered("report.html", document=document, script=Markup(script), script_hash=script_hash)


def rendered(page: str, **values: object) -> bytes:
    """A template, filled in with the values escaped, and with the reports' style."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(base64=_base64, groups=_groups, link=partial(quote, errors="replace"))
    text = environment.from_string(_template(page)).render(style=Markup(_template("report.css")), **values)
    return text.encode("utf-8", "replace")


def _template(name: str) -> str:
    return (files("spikeloom.report") / "templates" / name).read_text("utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _groups(headings: list[Heading]) -> list[tuple[str, int]]:
    return [(group, len(list(members))) for group, members in groupby(heading.group for heading in headings)]
