"""A report as one HTML file that needs nothing else."""

import base64
import hashlib
from importlib.resources import files
from itertools import groupby

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from spikeloom.report.document import Document, Heading


def as_html(document: Document) -> bytes:
    page, style, script = (
        (files("spikeloom.report") / "templates" / f"report.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(base64=_base64, groups=_groups)
    text = environment.from_string(page).render(
        document=document,
        style=Markup(style),
        script=Markup(script),
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    return text.encode("utf-8", "replace")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _groups(headings: list[Heading]) -> list[tuple[str, int]]:
    return [(group, len(list(members))) for group, members in groupby(heading.group for heading in headings)]
