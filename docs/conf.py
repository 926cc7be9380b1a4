"""Builds the manual: sphinx-build -W docs build/manual"""

import sys
from pathlib import Path

from pygments.lexers import PythonLexer
from sphinx.application import Sphinx

import spikeloom

sys.path.insert(0, str(Path(__file__).parent / "_tools"))

project = "spikeloom"
release = spikeloom.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "spikeloom"
html_show_copyright = False
smartquotes = False  # or --set would become a dash
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True


def setup(app: Sphinx) -> None:
    from reference import write_reference

    app.add_lexer("snakemake", PythonLexer)
    app.connect("builder-inited", lambda app: write_reference(Path(app.srcdir) / "reference"))
