"""Risk from stored results, with and without the risk factors. About 10 minutes on one core."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import nested_risk as nr
from benchmarks import _given_tables as given
from benchmarks._store import Cell, Table, store

RUNS, SCENARIOS = 300, 10_000
MODELS = {"Insurer": (nr.examples.insurer, 0.995), "Twenty calls": (nr.examples.twenty_calls, 0.99)}
CASES = [(name, paths) for name in MODELS for paths in (2, 10, 100)]


def run(case: tuple[str, int], example: Any, seed: int) -> tuple[Any, ...]:
    """Value a new table; return the outcomes with and without factors, and the rivals' errors."""
    (name, paths), rng = case, np.random.default_rng([CASES.index(case), seed])
    level = MODELS[name][1]
    x = np.reshape(example.outer(SCENARIOS, rng), (SCENARIOS, -1))
    losses, weights = np.ravel(example.exact_loss(x)), np.ones(SCENARIOS)
    estimator, _, measure = given.question("VaR", level, losses, weights)
    truth, samples = measure.evaluate(losses), example.inner(x, paths, rng)
    means = samples.mean(axis=1)
    results = pd.DataFrame({"loss": means, "paths": paths, "sd": samples.std(axis=1, ddof=1)})
    outcomes = []
    for scenarios in (x, None):
        stored = nr.read_results(results, scenarios)
        found = estimator(stored, level, confidence_level=given.CONFIDENCE, rng=rng)
        outcomes.append(given.outcome(found, truth))
    fits = given.polynomial_fits(x, slice(None), means)
    polynomials = [measure.evaluate(fit) / truth - 1 for fit in fits]
    return *outcomes, measure.evaluate(means) / truth - 1, polynomials


def rows(case: tuple[str, int], runs: int = RUNS) -> list[dict[str, Cell]]:
    """Return a case's row with the risk factors, and its row without them."""
    name, paths = case
    make, level = MODELS[name]
    example = make()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nr.ReliabilityWarning)
        found = [run(case, example, seed) for seed in range(runs)]
    known, unknown, sorting, polynomials = map(list, zip(*found, strict=True))
    start: dict[str, Cell] = {"Model": name, "Level": level, "Paths": paths, "Runs": runs}
    rival: dict[str, Cell] = {"Sorting the means: RMSE, %": given.rmse(sorting)}
    return [
        start | given.summary(known) | rival | given.best_polynomial(polynomials),
        start | given.summary(unknown) | rival,
    ]


METHOD = (
    "Each run values a new table of 10,000 scenarios, and the truth is the VaR of that table's "
    "exact losses. Errors and the median width of the 90% intervals are relative to it. Over 300 "
    "runs a coverage has a standard error of 0.017. The rivals read the same results. Least "
    "squares fits a full polynomial, whose degree (up to 6) is the best in hindsight. Neither "
    "rival gives an interval."
)


def save(pairs: list[list[dict[str, Cell]]]) -> None:
    known, unknown = map(list, zip(*pairs, strict=True))
    tables = [
        Table("With the risk factors", METHOD, known),
        Table("Without them", "The same results, read without their scenarios.", unknown),
    ]
    store("stored_results", "Stored results", tables)


if __name__ == "__main__":
    save([rows(case) for case in CASES])
