"""The default method at budgets of thousands, beside least squares. About 30 minutes."""

from typing import Any

import numpy as np

import nested_risk as nr
from benchmarks._least_squares import METHOD, best_polynomial
from benchmarks._models import HARD_MODELS
from benchmarks._store import Cell, Table, store
from benchmarks._trials import TITLES, VAR, all_models, trial

RUNS = 500
RUNS_A_MEASURE = 170
PUBLISHED = {1e4: 5.14, 1e5: 2.81}  # least squares, by Boumezoued et al.


def insurer() -> Table:
    model = nr.examples.insurer()
    truth = model.truth.value_at_risk(0.995)
    rows: list[dict[str, Cell]] = []
    for budget, published in PUBLISHED.items():
        found = trial(model, 0.995, VAR, budget, RUNS)
        rival, degree = best_polynomial(model, 0.995, budget, found.scenarios, RUNS // 10, 10)
        rows.append(
            {
                "Budget": int(budget),
                "Scenarios": found.scenarios,
                "RMSE": found.rmse * truth,
                "Coverage": found.covered.mean(),
                "Warned": found.warned.mean(),
                "Least squares": rival * truth,
                "Its degree": degree,
                "Published least squares": published,
            }
        )
        print(rows[-1], flush=True)
    method = (
        f"The 99.5% VaR of {truth:.1f}, with 90% intervals; {RUNS} runs a row, and {RUNS // 10} of "
        f"least squares. {METHOD} The published figures are those of Boumezoued et al."
    )
    return Table("The insurer", method, rows)


def coverage_row(name: str, model: Any, level: float, budget: float) -> dict[str, Cell]:
    var, shortfall, probability = (trial(model, level, k, budget, RUNS_A_MEASURE) for k in TITLES)
    found = var + shortfall + probability
    quiet = found.covered[~found.warned]
    degrees = 2 if model.outer(1, np.random.default_rng(1)).size > 4 else 5
    row: dict[str, Cell] = {
        "Model": name,
        "Budget": int(budget),
        "Scenarios": found.scenarios,
        "Coverage": found.covered.mean(),
        "Warned": found.warned.mean(),
        "Coverage if not": quiet.mean() if len(quiet) >= 50 else None,
        "RMSE of VaR": var.rmse,
        "Least squares": best_polynomial(model, level, budget, var.scenarios, 10, degrees)[0],
    }
    print(row, flush=True)
    return row


def coverage() -> Table:
    rows = [
        coverage_row(name, model, level, budget)
        for name, (model, level) in all_models().items()
        for budget in (5e3, 1e4, 2e4)
    ]
    method = (
        f"90% intervals; {RUNS_A_MEASURE} runs a row each for VaR, shortfall and the probability "
        "of reaching the VaR. Coverage has a standard error of "
        f"{(0.03 / RUNS_A_MEASURE) ** 0.5:.3f}; among runs without a warning it is left out if "
        "there were under 50. An RMSE is a share of the true value, and that of least squares is "
        "from 10 runs. Least squares has no interval."
    )
    return Table("Coverage at small budgets", method, rows, HARD_MODELS)


if __name__ == "__main__":
    store("small_budgets", "Guided: small budgets", [insurer(), coverage()])
