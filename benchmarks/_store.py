"""Store a benchmark's tables, with the command and the machine that produced them."""

import json
import os
import platform
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

RESULTS = Path(__file__).parent / "results"
Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    """One table of the results page.

    `method` says how the figures were measured, and `notes` how to read them; both are Markdown.
    The keys of a row are the column headings.
    """

    title: str
    method: str
    rows: list[dict[str, Cell]]
    notes: str = ""


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba"))
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"


def format_cell(value: Cell) -> str:
    if value is None:
        return "–"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def store(name: str, title: str, tables: list[Table]) -> None:
    """Print the tables of `benchmarks/<name>.py`, and write them to `results/<name>.json`."""
    for table in tables:
        print(f"\n{table.title}\n" + " | ".join(table.rows[0]))
        for row in table.rows:
            print(" | ".join(format_cell(value) for value in row.values()))
    content = {
        "title": title,
        "command": f"python -m benchmarks.{name}",
        "hardware": hardware(),
        "tables": [asdict(table) for table in tables],
    }
    text = json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False)
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text(text + "\n", encoding="utf-8")
