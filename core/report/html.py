"""A report as one HTML file that needs nothing else."""

import base64
import hashlib
from collections.abc import Iterator
from functools import partial
from importlib.resources import files
from urllib.parse import quote

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from spikeloom.report.document import Document
from spikeloom.report.page_data import as_script, session_data

_SHARED_SCRIPTS = ("common.js", "plots.js", "scatter.js", "explorer.js")


def as_html(document: Document) -> bytes:
    data = as_script(session_data(document))
    return b"".join(rendered("report.html", ["card.js", "report.js"], document=document, data=data))


def rendered(page: str, scripts: list[str], **values: object) -> Iterator[bytes]:
    """A template in pieces, filled in with the values escaped, and with the reports' style and scripts."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(base64=_base64, link=partial(quote, errors="replace"))
    script = "\n".join(map(_template, (*_SHARED_SCRIPTS, *scripts)))
    pieces = environment.from_string(_template(page)).generate(
        style=Markup(_template("report.css")),
        script=Markup(script),
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        **values,
    )
    return (piece.encode("utf-8", "replace") for piece in pieces)


def _template(name: str) -> str:
    return (files("spikeloom.report") / "templates" / name).read_text("utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
