"""Build the site from the notebooks' stored outputs: nothing is run, and nothing is fetched."""

import ast
import json
import sys
from configparser import ConfigParser
from itertools import takewhile
from pathlib import Path

from sphinx.application import Sphinx

ROOT = Path(__file__).resolve().parents[1]
CONTENTS = ROOT / "docs/contents.md"
MADE_BY_LIBRARY = ("Result", "Study", "Density", "Truth")
sys.path[:0] = [str(ROOT), str(ROOT / "tools")]
_settings = ConfigParser()
_settings.read(ROOT / "settings.ini", encoding="utf-8")

project = html_title = _settings["DEFAULT"]["lib_name"]
version = release = _settings["DEFAULT"]["version"]
language = "en"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
exclude_patterns = ["**/.ipynb_checkpoints", ".ipynb_checkpoints"]

nb_custom_formats = {".ipynb": "cells.read"}
nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
# The bundled MathJax is version 3. Its menu would fetch speech rules from another site.
mathjax3_config = {"options": {"enableMenu": False}}

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, in words
napoleon_google_docstring = False
# These two keep an entry such as "grid, values : ndarray" in one piece.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["book.css"]
html_copy_source = False
html_use_index = html_domain_indices = False
html_show_copyright = False


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """Append the table of contents to the start page, which is also the README and so has none."""
    if name == app.config.root_doc:
        app.env.note_dependency(CONTENTS)
        notebook = json.loads(source[0])
        text = CONTENTS.read_text(encoding="utf-8")
        cell = {"cell_type": "markdown", "id": "contents", "metadata": {}, "source": text}
        notebook["cells"].append(cell)
        source[0] = json.dumps(notebook)


def is_import(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.If):  # if TYPE_CHECKING
        return all(map(is_import, statement.body))
    return isinstance(statement, ast.Import | ast.ImportFrom)


def drop_imports(app: Sphinx, name: str, source: list[str]) -> None:
    """Leave out the imports that open an exported cell, which would head every chapter."""
    if app.env.doc2path(name).suffix != ".ipynb":
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        text = "".join(cell["source"])
        if cell["cell_type"] == "code" and text.startswith("#| export"):
            imports = list(takewhile(is_import, ast.parse(text).body))
            if imports:
                cell["source"] = "\n".join(text.split("\n")[imports[-1].end_lineno :])
    source[0] = json.dumps(notebook)


def skip_tuple_fields(app: Sphinx, kind: str, name: str, member: object, *_: object) -> bool | None:
    """Leave out the docstrings that Python writes for the fields of a named tuple."""
    return (member.__doc__ or "").startswith("Alias for field number") or None


def hide_constructor(app: Sphinx, kind: str, name: str, *_: object) -> tuple[str, None] | None:
    """Show no signature for a class that only the library makes."""
    return ("", None) if name.rpartition(".")[2] in MADE_BY_LIBRARY else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("source-read", add_contents)
    app.connect("source-read", drop_imports)
