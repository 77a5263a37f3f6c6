"""Write README.md, and its figures in docs/, from the stored outputs of nbs/index.ipynb."""

import argparse
import base64
import posixpath
import re
import sys
from pathlib import Path

import cells
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "<!-- Generated from nbs/index.ipynb by `make pages`. -->"
# Code comes first in the pattern, so that what only looks like a link inside it is passed over.
LINK = re.compile(r"(`+).*?\1|(?<=\]\()(?![a-z]+:|#|/)([^)\s]+)", re.DOTALL)


def from_root(markdown: str) -> str:
    """Rewrite links that are relative to nbs/ so that they work from the top of the repository."""
    return LINK.sub(lambda m: posixpath.normpath(f"nbs/{m[2]}") if m[2] else m[0], markdown)


def fenced(text: str, language: str) -> str:
    lines = "\n".join(line.rstrip() for line in text.strip("\n").splitlines())
    return f"```{language}\n{lines}\n```"


def show_output(output: NotebookNode, alt: str, figures: dict[str, bytes]) -> str:
    """Return the Markdown for one output, and add its figure, if any, to `figures`."""
    data = output.get("data", {})
    if "image/png" in data:
        path = f"docs/readme_{len(figures) + 1}.png"
        figures[path] = base64.b64decode(data["image/png"])
        return f"![{alt}]({path})"
    if "text/markdown" in data:
        return from_root(data["text/markdown"]).strip()
    if output.output_type == "error":
        sys.exit(f"nbs/index.ipynb has stored an error: {output.ename}")
    return fenced(output.get("text") or data.get("text/plain", ""), "text")


def render(notebook: str) -> dict[str, bytes]:
    """Return the README and its figures, by their paths from the top of the repository."""
    parts = [NOTICE]
    figures: dict[str, bytes] = {}
    for cell in cells.read(notebook).cells:
        if cell.cell_type == "markdown":
            parts.append(from_root(cell.source).strip())
        elif cell.cell_type == "code":
            if "remove-input" not in cell.metadata.get("tags", []):
                parts.append(fenced(cell.source, "python"))
            alt = cell.metadata["mystnb"]["image"]["alt"]
            parts += [show_output(output, alt, figures) for output in cell.outputs]
    return {"README.md": ("\n\n".join(parts) + "\n").encode()} | figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only fail if they are out of step")
    check = parser.parse_args().check
    wanted = render((ROOT / "nbs/index.ipynb").read_text(encoding="utf-8"))
    paths = [*ROOT.glob("README.md"), *ROOT.glob("docs/readme_*.png")]
    found = {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in paths}
    stale = sorted({name for name, _ in wanted.items() ^ found.items()})
    for name in stale:
        if check:
            print(f"{name} is out of step with nbs/index.ipynb: run make pages")
        elif name in wanted:
            (ROOT / name).write_bytes(wanted[name])
        else:
            (ROOT / name).unlink()
    return 1 if check and stale else 0


if __name__ == "__main__":
    sys.exit(main())
