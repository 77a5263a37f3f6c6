"""Coverage of the default method, for all measures on models in shocks. About 90 minutes."""

from typing import Any

import nested_risk as nr
from benchmarks._models import HARD_MODELS
from benchmarks._store import Cell, Table, store
from benchmarks._trials import TITLES, VAR, all_models, trial, trials

RUNS = 400
AGAIN = 4 * RUNS  # halves the standard error


def coverage_row(
    name: str, model: Any, level: float, budget: float, again: bool = False
) -> dict[str, Cell]:
    found = trials(model, level, list(TITLES), budget, AGAIN if again else RUNS, afresh=again)
    row: dict[str, Cell] = {"Model": name, "Level": level, "Budget": int(budget)}
    row["Scenarios"] = found[0].scenarios
    for title, each in zip(TITLES.values(), found, strict=True):
        row[title] = each.covered.mean()
    row["Warned"] = sum(each.warned.mean() for each in found) / len(found)
    print(row, flush=True)
    return row


def shock_models() -> dict[str, tuple[Any, float]]:
    models = all_models() | {"insurer": (nr.examples.insurer(shocks=True), 0.995)}
    return {name: pair for name, pair in models.items() if hasattr(pair[0], "inner_shocks")}


def in_shocks() -> Table:
    rows = [
        coverage_row(name, model, level, budget)
        for name, (model, level) in shock_models().items()
        for budget in (1e4, 2e5, 5e6)
    ]
    method = (
        f"The share of 90% intervals that hold the true value, with or without a warning, over "
        f"{RUNS} runs; its standard error is {(0.09 / RUNS) ** 0.5:.3f}. Each run estimates all "
        "three measures from one simulation. The probability is that of reaching the true VaR. "
        "Where the budget is too small for the noise, a run warns and widens its interval. Such "
        "rows can lie far above 0.9."
    )
    return Table("Models in shocks", method, rows, HARD_MODELS)


def lowest_again(table: Table) -> Table:
    """Measure the row with the lowest coverage again, since picking it favours a fluke."""
    lowest: Any = min(table.rows, key=lambda row: min(row[title] for title in TITLES.values()))
    name, budget = lowest["Model"], float(lowest["Budget"])
    method = (
        f"The row that holds the lowest of those {len(TITLES) * len(table.rows)} cells, over "
        f"{AGAIN:,} new runs. The standard error is {(0.09 / AGAIN) ** 0.5:.4f}."
    )
    row = coverage_row(name, *shock_models()[name], budget, True)
    return Table("The lowest row again", method, [row])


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
    table = in_shocks()
    store("guided_coverage", "Guided: coverage", [table, lowest_again(table), independent()])
