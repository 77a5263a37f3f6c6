"""How often do the intervals of contributions hold the truth?"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import nested_risk as nr
from benchmarks import _components
from benchmarks._books import listed_book
from benchmarks._components import NAMES, Truth
from benchmarks._store import Cell, Table, store
from nested_risk._running import run_method
from nested_risk.core._measures import ExpectedShortfall, ValueAtRisk

RUNS = 400
LEVEL = 0.975
MEASURES = (ValueAtRisk(LEVEL), ExpectedShortfall(LEVEL))
ROWS, PATHS = 1000, 20  # of a table
Case = Callable[[int], tuple[Any, Truth]]


def fixed(model: nr.Model, truth: Truth) -> Case:
    return lambda seed: (model, truth)


def stored(seed: int) -> tuple[Any, Truth]:
    """Return a new table of the Gaussian model, valued with a row for each path."""
    rng = np.random.default_rng([1, seed])
    x = rng.standard_normal((ROWS, 3))
    paths = pd.DataFrame(_components.gaussian_inner(x, PATHS, rng).reshape(-1, 4), columns=NAMES)
    paths = paths.assign(loss=paths.sum(axis=1), scenario=np.repeat(np.arange(ROWS), PATHS))
    return nr.read_results(paths, x), _components.table_truth(x @ _components.EXPOSURES.T, LEVEL)


def table(seed: int) -> tuple[Any, Truth]:
    """Return a new table of the Gaussian model, for the default method to sample."""
    x = np.random.default_rng([2, seed]).standard_normal((ROWS, 3))
    model = nr.Model(x, _components.gaussian_inner, components=NAMES, check=False)
    return model, _components.table_truth(x @ _components.EXPOSURES.T, LEVEL)


def rows(name: str, case: Case, budget: int) -> Iterator[dict[str, Cell]]:
    errors, warned = [], 0
    for seed in range(RUNS):
        model, truth = case(seed)
        results = run_method(model, MEASURES, "guided", budget, 0.9, seed, None, True, workers=1)
        found = np.array([[row[1:] for row in result._contributions] for result in results])
        errors.append(found - np.array([truth[m.name] for m in MEASURES])[..., None])
        warned += any(result.warnings for result in results)
    error, low, high = np.moveaxis(errors, -1, 0)
    coverage, bias = np.mean((low <= 0) & (high >= 0), axis=0), error.mean(0) / error.std(0)
    for j, measure in enumerate(MEASURES):
        row: dict[str, Cell] = {
            "Model": name,
            "Budget": f"{budget:,}",
            "Measure": measure.title,
            "Coverage of each component": ", ".join(f"{share:.3f}" for share in coverage[j]),
            "Largest bias": f"{np.abs(bias[j]).max():.2f}",
            "Warned": f"{warned / RUNS:.0%}",
        }
        print(*row.values(), sep=" | ", flush=True)
        yield row


METHOD = (
    f"The share of {RUNS} runs in which a component's 90% interval held its true contribution; its "
    "standard error is 0.015. Each run gives both measures. The bias is in standard deviations of "
    "the estimate, and 0.05 is its own standard error. The Gaussian model's components are, in "
    "order, two exposures, a hedge, and one that is all noise; they share their inner noise, and "
    "the truth is a formula. The book has six calls and puts on three stocks, over ten days, and "
    "its truth comes from exact revaluation and quadrature. A table has "
    f"{ROWS:,} new scenarios in each run, and the truth is that table's. As stored results, each "
    f"scenario has {PATHS} paths."
)


def main() -> None:
    terms = listed_book(positions=6, underlyings=3, days=10)
    truth = _components.book_truth(terms, LEVEL)
    cases = [
        ("Gaussian", fixed(_components.gaussian(), _components.gaussian_truth(LEVEL)), 100_000),
        ("Book, options by formula", fixed(terms.portfolio(), truth), 10_000),
        ("Book, payoffs simulated", fixed(terms.portfolio(closed_forms=False), truth), 100_000),
        ("Gaussian, a table", table, ROWS * PATHS),
        ("Gaussian, stored results", stored, ROWS * PATHS),
    ]
    found = [row for case in cases for row in rows(*case)]
    store("contributions", "Contributions", [Table("Coverage", METHOD, found)])


if __name__ == "__main__":
    main()
