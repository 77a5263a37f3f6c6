"""What a reader sees of a notebook, on the site and in the README.

Lines that start with `#|` are dropped. Of them, `hide` drops the cell, `echo: false` its code and
`output: false` its outputs, and `fig-alt: TEXT` describes its figure.
"""

import re

import nbformat

DIRECTIVE = re.compile(r"^[ \t]*#\|[ \t]*([\w-]+):?[ \t]*(.*?)[ \t]*(?:\n|\Z)", re.MULTILINE)


def read(text: str) -> nbformat.NotebookNode:
    """Read a notebook, and turn its directives into the cell metadata that MyST-NB follows."""
    notebook = nbformat.reads(text, as_version=4)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    shown = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            directives = dict(DIRECTIVE.findall(cell.source))
            cell.source = DIRECTIVE.sub("", cell.source).strip("\n")
            if "hide" in directives or not cell.source:
                continue
            if directives.get("output") == "false":
                cell.outputs = []
            if directives.get("echo") == "false":
                cell.metadata["tags"] = ["remove-input"]
            cell.metadata["mystnb"] = {"image": {"alt": directives.get("fig-alt", "Figure")}}
        shown.append(cell)
    notebook.cells = shown
    return notebook
