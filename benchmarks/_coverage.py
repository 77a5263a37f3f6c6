"""Measure how often the default method's intervals hold the true value."""

from typing import Any

import nested_risk as nr
from benchmarks._store import Cell

CONFIDENCE = 0.9
BAND = (0.88, 0.96)
METHOD = (
    "The share of 90% intervals that hold the true value. VaR and shortfall are at the stated "
    "level; the probability is that of reaching the true VaR. Each cell has runs of its own; over "
    "1,000 runs its standard error is 0.009. In brackets, where it is 5% or more: the share of "
    "runs that raised a warning. A cell outside 0.88 to 0.96 is starred."
)


def coverage_row(
    name: str, model: Any, level: float, budget: float, replications: int, seed: int
) -> dict[str, Cell]:
    """Return the coverage of all three measures on a model that has a `truth`."""
    var = model.truth.value_at_risk(level)
    cases: dict[str, tuple[Any, float, float]] = {
        "VaR": (nr.value_at_risk, level, var),
        "Shortfall": (nr.expected_shortfall, level, model.truth.expected_shortfall(level)),
        "Probability": (nr.loss_probability, var, 1 - level),
    }
    row: dict[str, Cell] = {
        "Model": name,
        "Level": level,
        "Budget": f"{budget:.0e}",
        "Runs": replications,
    }
    for k, (title, (estimator, argument, truth)) in enumerate(cases.items()):
        found = nr.replicate(
            estimator,
            model,
            argument,
            true_value=truth,
            methods="guided",
            budgets=budget,
            replications=replications,
            confidence_level=CONFIDENCE,
            rng=3 * seed + k,
            workers=1,  # short runs hold the interpreter lock too often to gain from threads
        ).table.iloc[0]
        star = "" if BAND[0] <= found["coverage"] <= BAND[1] else " ✱"
        warned = f" ({found['warned']:.0%})" if found["warned"] >= 0.05 else ""
        row[title] = f"{found['coverage']:.3f}{warned}{star}"
    print(*row.values(), sep=" | ", flush=True)
    return row
