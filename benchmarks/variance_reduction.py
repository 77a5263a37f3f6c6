"""What variance reduction gains in width and in time. About 5 minutes on one core."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import nested_risk as nr
from benchmarks._models import hard_models
from benchmarks._release import in_first_release
from benchmarks._store import Cell, Table, store
from benchmarks._trials import CONFIDENCE, SHORTFALL, TITLES, VAR, Trial, trial
from benchmarks.books import BOOKS, MARKET, POSITIONS, from_files

RUNS = 20
TIMED_RUNS, LONG_RUNS = 100, 5  # a long run has above 5 million samples, and a steady error
BOOK_BUDGET = 1e6
INDEPENDENT = {"variance_reduction": False}


def both(model: Any, level: float, kind: str, budget: float, runs: int = RUNS) -> list[Trial]:
    return [trial(model, level, kind, budget, runs, variance_reduction=on) for on in (False, True)]


def width_row(
    name: str, model: Any, level: float, kind: str, budget: float, published: float | None = None
) -> dict[str, Cell]:
    plain, reduced = both(model, level, kind, budget)
    return {
        "Case": f"{name}, {TITLES[kind]} {100 * level:g}%",
        "Budget": int(budget),
        "Independent": plain.width,
        "Reduced": reduced.width,
        "Published": published,
        "First release": None,
        "Scenarios, independent": plain.scenarios,
        "Scenarios, reduced": reduced.scenarios,
    }


def simulated_book(name: str) -> Any:
    """Return a book that uses no closed form; a long run stands in for its true VaR."""
    book: Any = from_files(*BOOKS[name])
    var = nr.value_at_risk(book, 0.99, budget=2e6, confidence_level=CONFIDENCE, rng=0).estimate
    book.truth = nr.examples.Truth(lambda p: var)
    return book


def widths() -> Table:
    rows = [
        width_row("Five calls", nr.examples.five_calls(), 0.99, VAR, 5e5, 0.093),
        width_row("Twenty calls", nr.examples.twenty_calls(), 0.95, VAR, 5e5),
        width_row("Sixty calls", nr.examples.sixty_calls(), 0.95, SHORTFALL, 1e6, 0.037),
        width_row("Insurer", nr.examples.insurer(shocks=True), 0.995, VAR, 5e5),
    ]
    for name in BOOKS:
        row = width_row(f"The {name} book", simulated_book(name), 0.99, VAR, BOOK_BUDGET)
        rows.append(row | {"First release": released_width(name)})
    method = (
        f"The mean width of the 90% interval over the true value, in {RUNS} runs, with "
        "`variance_reduction` off and on. The books use no closed forms."
    )
    notes = (
        "The published ratios are those of Zhu, Liu and Kuang for screening, and of Lai, Liu, "
        "Zhang and Zhang for the sixty calls, whose interval is at 95%. Screening gives every "
        "scenario inner samples, so it draws at most some tens of thousands."
    )
    return Table("Widths", method, rows, notes)


def released_width(name: str) -> float:
    """Return the mean width of the first release's interval for a book's VaR, over its estimate."""
    positions, market, horizon = BOOKS[name]
    files = {"positions.csv": POSITIONS + positions, "market.csv": MARKET + market}

    def run() -> float:
        for path, text in files.items():
            Path(path).write_text(text)
        book = nr.read_portfolio(*files, correlation=0.3, horizon=horizon, rate=0.05)
        options: Any = {"budget": BOOK_BUDGET, "confidence_level": CONFIDENCE, "workers": 1}
        found = [nr.value_at_risk(book, 0.99, rng=k, **options) for k in range(RUNS)]
        return float(np.mean([np.ptp(result.interval) / result.estimate for result in found]))

    return float(in_first_release(run))


def standard_error(found: Trial) -> float:
    return float(np.sqrt(np.mean([result.standard_error**2 for result in found.results])))


def time_row(name: str, model: Any, level: float, budget: float) -> dict[str, Cell]:
    plain, reduced = both(model, level, VAR, budget, TIMED_RUNS)
    matched = budget * (standard_error(plain) / standard_error(reduced)) ** 2
    for _ in range(2):
        runs = LONG_RUNS if matched > 5e6 else TIMED_RUNS
        plain = trial(model, level, VAR, round(matched), runs, **INDEPENDENT)
        gap = (standard_error(plain) / standard_error(reduced)) ** 2
        if abs(gap - 1) < 0.2:
            break
        matched *= gap
    row: dict[str, Cell] = {
        "Model": name,
        "Budget": int(budget),
        "Scenarios": reduced.scenarios,
        "Seconds": reduced.seconds,
        "Independent: budget": plain.results[0].samples_used,
        "Its scenarios": plain.scenarios,
        "Its seconds": plain.seconds * gap,
        "Times sooner": plain.seconds * gap / reduced.seconds,
    }
    print(row, flush=True)
    return row


def times() -> Table:
    rough: Any = nr.Model.from_shocks(
        lambda z: z,
        lambda x, z: (x**2).sum(axis=1, keepdims=True) + 10 * np.sin(1000 * z.sum(axis=-1)),
        outer_shocks=10,
        inner_shocks=12,
    )
    rough.truth = nr.examples.Truth(stats.chi2(10).isf)
    hard = hard_models()
    rows = [
        time_row("five calls", nr.examples.five_calls(), 0.99, 5e5),
        time_row("twenty calls", nr.examples.twenty_calls(), 0.95, 5e5),
        *(time_row(name, hard[name], 0.99, 2e5) for name in ("rare default", "ten pairs")),
        time_row("nothing to gain", rough, 0.99, 2e5),
    ]
    method = (
        "Processor time on one thread for a VaR. The independent run gets the budget at which its "
        "standard error matches the reduced run's, and its time is scaled by what mismatch "
        f"remains. Each figure is a mean of {TIMED_RUNS} runs, or of {LONG_RUNS} above 5 million "
        "samples."
    )
    notes = (
        "The last model is a sum of ten squares, under noise that oscillates in twelve shocks. "
        "Neither stage has a direction, or a part that a Sobol set integrates."
    )
    return Table("Time to the same error", method, rows, notes)


if __name__ == "__main__":
    store("variance_reduction", "Guided: variance reduction", [widths(), times()])
