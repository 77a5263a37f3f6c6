"""Questions with known answers, for the benchmarks that compare methods."""

import argparse
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import nested_risk as nr
from benchmarks._store import Table, format_cell, store
from nested_risk._running import measure_of
from nested_risk.core._method import Method
from nested_risk.methods import _NAMES, _load

CONFIDENCE = 0.9


class Question(NamedTuple):
    """A model, one of its measures, and the true value."""

    title: str
    estimator: Callable[..., Any]
    model: nr.Model
    argument: Any
    truth: float

    def served_by(self, method: Method) -> bool:
        measure = measure_of(self.estimator.__name__, self.argument)
        return method._misfit(self.model, measure) is None

    def study(self, method: Method, budgets: Sequence[float], replications: int) -> nr.Study:
        return nr.replicate(
            self.estimator,
            self.model,
            self.argument,
            true_value=self.truth,
            methods=method,
            budgets=budgets,
            replications=replications,
            confidence_level=CONFIDENCE,
            rng=zlib.crc32(f"{method.name} {self.title} {budgets}".encode()),
            workers=1,
        )


def questions(example: Any, var_level: float, shortfall_level: float) -> dict[str, Question]:
    """Ask an example for a VaR, a shortfall, and the probability and mean excess beyond the VaR."""
    truth, tail = example.truth, 1 - var_level
    var, shortfall = truth.value_at_risk(var_level), truth.expected_shortfall(shortfall_level)
    excess = tail * (truth.expected_shortfall(var_level) - var)
    return {
        "var": Question(f"VaR {var_level:.0%}", nr.value_at_risk, example, var_level, var),
        "shortfall": Question(
            f"ES {100 * shortfall_level:g}%",
            nr.expected_shortfall,
            example,
            shortfall_level,
            shortfall,
        ),
        "probability": Question(f"P(L ≥ {var:.4g})", nr.loss_probability, example, var, tail),
        "excess": Question(
            f"E (L − {var:.4g})⁺", nr.expectation, example, lambda x: np.maximum(x - var, 0), excess
        ),
    }


def figure(value: float) -> float | None:
    """Return a table's entry; a missing one, such as the coverage without an interval, is None."""
    return float(value) if np.isfinite(value) else None


def command_line(description: str | None) -> tuple[dict[str, Method], int | None, bool]:
    """Return the methods to run, any number of replications given, and whether it is a full run."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replications", type=int, help="for a trial, which stores nothing")
    parser.add_argument("--methods", nargs="+", choices=_NAMES, help="likewise")
    given = parser.parse_args()
    methods = {name: _load(name)() for name in given.methods or _NAMES}
    return methods, given.replications, not (given.replications or given.methods)


def report(name: str, title: str, tables: list[Table], full: bool) -> None:
    """Store a full run; only print a trial."""
    if full:
        store(name, title, tables)
        return
    for table in tables:
        print(f"\n{table.title}")
        for cells in [*table.rows[:1], *(row.values() for row in table.rows)]:
            print(*map(format_cell, cells), sep=" | ")
