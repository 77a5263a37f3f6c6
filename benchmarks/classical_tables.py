"""The coverage and width of the classical methods' intervals on given tables of scenarios."""

import argparse
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

import nested_risk as nr
from benchmarks._store import Cell, Table, store
from nested_risk.core._compiling import Floats
from nested_risk.core._measures import ExpectedShortfall, LossProbability, ValueAtRisk

CONFIDENCE = 0.9
COLUMNS = {
    "Standard, VaR": ("standard", nr.value_at_risk),
    "Standard, shortfall": ("standard", nr.expected_shortfall),
    "Standard, probability": ("standard", nr.loss_probability),
    "Screening, VaR": ("screening", nr.value_at_risk),
    "Screening, shortfall": ("screening", nr.expected_shortfall),
    "Sequential, probability": ("sequential", nr.loss_probability),
}
MOST_SCREENED = 1000  # rows; common samples cost a call of a NumPy model for each
METHOD = """The share of 90% intervals that hold the true value, over {runs} runs with a new table
each. Its standard error is about {error:.3f}. Every method uses all the scenarios, and at most the
stated inner samples. The probability is that of reaching the true VaR, so that at least one row of
a table ties with the threshold. Weighted rows are drawn from a normal distribution shifted one unit
into the tail. In brackets, where it is 5% or more: the share of runs that raised a warning.
On a table, the threshold and adaptive methods are by default the sequential one."""
WIDTHS = """The median width of the same intervals: in standard deviations of the loss for the VaR
and the shortfall, and as a multiple of the tail's probability for the probability."""


class Book(NamedTuple):
    """A loss that rises with the first of some standard normal factors, and its inner samples."""

    loss: Callable[[Floats], Floats]
    inner: Callable[[Floats, int, np.random.Generator], Floats]
    factors: int = 1


def option(side: int, strike: float) -> Book:
    """A bought call (`side` 1) or put (-1) on a stock near 100, with a volatility of 20%."""

    def price(x: Floats) -> Floats:
        return 100 * np.exp(-side * 0.05 * x)

    def loss(x: Floats) -> Floats:
        s = price(x[:, 0])
        d = np.log(s / strike) / 0.2
        return -side * (s * ndtr(side * (d + 0.1)) - strike * ndtr(side * (d - 0.1)))

    def inner(x: Floats, m: int, rng: np.random.Generator) -> Floats:
        final = price(x) * np.exp(0.2 * rng.standard_normal((len(x), m)) - 0.02)
        return -np.maximum(side * (final - strike), 0)

    return Book(loss, inner)


def noisy(loss: Callable[[Floats], Floats], sd: float, factors: int = 1) -> Book:
    """Normal noise; with several factors, its size and its common part differ among scenarios."""

    def inner(x: Floats, m: int, rng: np.random.Generator) -> Floats:
        exposures = x[:, 1:] / np.sqrt(factors - 1) if factors > 1 else np.ones_like(x)
        shocks = rng.standard_normal((len(x), exposures.shape[1], m))
        return loss(x)[:, None] + sd * np.einsum("ik,ikm->im", exposures, shocks)

    return Book(loss, inner, factors)


class Case(NamedTuple):
    name: str
    book: Book
    rows: int
    level: float
    budget: int
    weighted: bool = False
    sample: bool = False


CASES = [
    Case("Call", option(1, 100), 250, 0.99, 100_000),
    Case("Call, weighted", option(1, 100), 250, 0.99, 100_000, weighted=True),
    Case("Put out of the money", option(-1, 85), 250, 0.95, 25_000),
    Case("Whole-number losses", noisy(lambda x: np.round(x[:, 0]), 2), 400, 0.95, 40_000),
    Case("Four factors, weighted", noisy(lambda x: x[:, 0], 2, 4), 250, 0.99, 20_000, True),
    Case("Large and noisy", noisy(lambda x: x[:, 0], 3), 10_000, 0.99, 200_000),
    Case("Call, population", option(1, 100), 250, 0.9, 100_000, sample=True),
    Case("Weighted population", noisy(lambda x: x[:, 0], 0.5), 250, 0.99, 25_000, True, True),
]


def one_run(
    case: Case, population: Floats, rng: np.random.Generator
) -> dict[str, tuple[bool, bool, float]]:
    """Return, for each column, whether the interval covered, whether it warned, and its width."""
    x = rng.standard_normal((case.rows, case.book.factors))
    x[:, 0] += case.weighted
    weights = np.exp(-case.weighted * x[:, 0])
    table = nr.Scenarios(x, weights=weights, sample=case.sample)
    model = nr.Model(table, case.book.inner, block_size=case.budget, check=False)
    truth = (population, None) if case.sample else (case.book.loss(x), weights)
    var = ValueAtRisk(case.level).evaluate(*truth)
    questions: dict[Any, tuple[float, float, float]] = {
        nr.value_at_risk: (case.level, var, population.std()),
        nr.expected_shortfall: (
            case.level,
            ExpectedShortfall(case.level).evaluate(*truth),
            population.std(),
        ),
        nr.loss_probability: (var, LossProbability(var).evaluate(*truth), 1 - case.level),
    }
    found = {}
    for column, (method, estimator) in COLUMNS.items():
        if method == "screening" and case.rows > MOST_SCREENED:
            continue
        argument, value, unit = questions[estimator]
        options = {"budget": case.budget, "confidence_level": CONFIDENCE, "workers": 1}
        result = estimator(model, argument, method=method, rng=rng, **options)
        low, high = result.interval
        rounding = 1e-12 * unit  # sums of weights differ with their order
        covered = low - rounding <= value <= high + rounding
        found[column] = covered, bool(result.warnings), (high - low) / unit
    return found


def rows_of(case: Case, runs: int, seed: int) -> tuple[dict[str, Cell], dict[str, Cell]]:
    rng = np.random.default_rng(seed)
    population = case.book.loss(ndtri(np.arange(0.5, 50_000) / 50_000)[:, None])
    with warnings.catch_warnings(action="ignore", category=nr.ReliabilityWarning):
        found = [one_run(case, population, rng) for _ in range(runs)]
    coverage: dict[str, Cell] = {
        "Table": case.name,
        "Level": case.level,
        "Scenarios": case.rows,
        "Inner samples": case.budget,
    }
    width = dict(coverage)
    for column in COLUMNS:
        coverage[column] = width[column] = None
        if column in found[0]:
            covered, warned, widths = np.transpose([run[column] for run in found])
            share = f" ({warned.mean():.0%})" if warned.mean() >= 0.05 else ""
            coverage[column] = f"{covered.mean():.3f}{share}"
            width[column] = f"{np.median(widths):.2f}"
    return coverage, width


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    runs = parser.parse_args().runs
    coverage, width = zip(*(rows_of(case, runs, k) for k, case in enumerate(CASES)), strict=True)
    method = METHOD.format(runs=runs, error=np.sqrt(0.09 / runs))
    tables = [Table("Coverage", method, list(coverage)), Table("Width", WIDTHS, list(width))]
    store("classical_tables", "The classical methods on a table", tables)


if __name__ == "__main__":
    main()
