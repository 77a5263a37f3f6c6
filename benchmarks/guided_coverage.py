"""Coverage of the default method, for all measures on models in shocks. About 90 minutes."""

from typing import Any

import nested_risk as nr
from benchmarks._models import HARD_MODELS
from benchmarks._store import Cell, Table, store
from benchmarks._trials import TITLES, VAR, all_models, trial, trials

RUNS = 400


def coverage_row(name: str, model: Any, level: float, budget: float) -> dict[str, Cell]:
    found = trials(model, level, list(TITLES), budget, RUNS)
    row: dict[str, Cell] = {"Model": name, "Level": level, "Budget": int(budget)}
    row["Scenarios"] = found[0].scenarios
    for title, each in zip(TITLES.values(), found, strict=True):
        row[title] = each.covered.mean()
    row["Warned"] = sum(each.warned.mean() for each in found) / len(found)
    print(row, flush=True)
    return row


def in_shocks() -> Table:
    models = all_models() | {"insurer": (nr.examples.insurer(shocks=True), 0.995)}
    rows = [
        coverage_row(name, model, level, budget)
        for budget in (1e4, 2e5, 5e6)
        for name, (model, level) in models.items()
        if hasattr(model, "inner_shocks")
    ]
    rows.sort(key=lambda row: (list(models).index(str(row["Model"])), row["Budget"]))
    method = (
        f"The share of 90% intervals that hold the true value, with or without a warning, over "
        f"{RUNS} runs; its standard error is {(0.09 / RUNS) ** 0.5:.3f}. Each run estimates all "
        "three measures from one simulation. The probability is that of reaching the true VaR."
    )
    return Table("Models in shocks", method, rows, HARD_MODELS)


def independent() -> Table:
    rows: list[dict[str, Cell]] = []
    for name in ("six regimes", "scrambled"):
        model, level = all_models()[name]
        found = trial(model, level, VAR, 1e5, RUNS)
        rows.append(
            {
                "Model": name,
                "Scenarios": found.scenarios,
                "RMSE": found.rmse,
                "Coverage": found.covered.mean(),
                "Warned": found.warned.mean(),
            }
        )
        print(rows[-1], flush=True)
    method = f"VaR at a budget of 100,000; {RUNS} runs. The RMSE is a share of the true value."
    return Table("Categories, and a loss that cannot be learnt", method, rows)


if __name__ == "__main__":
    store("guided_coverage", "Guided: coverage", [in_shocks(), independent()])
