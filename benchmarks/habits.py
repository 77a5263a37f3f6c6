"""Habits of simulation code: their warnings and their remedies. About 35 minutes on one core."""

import argparse
import warnings

import numpy as np

import nested_risk as nr
from benchmarks._habits import FILE, HABITS, PASSED, PATHS, REMEDIES, Build, Problem, problems
from benchmarks._store import Cell, Table, store
from nested_risk.core._model_check import check_model
from nested_risk.core._streams import Stream

BUDGETS = (20_000, 1_000_000)
RUNS = 200
AGAIN = 4  # times as many runs, which halves the standard error
CONFIDENCE = 0.9


def findings(model: nr.Model, budget: int, seed: int) -> tuple[str, ...]:
    return check_model(model.outer, model.inner, Stream.from_seed(seed), budget=budget).habits


def covers(model: nr.Model, problem: Problem, budget: int, seed: int) -> bool:
    interval = nr.value_at_risk(
        model, problem.level, budget=budget, confidence_level=CONFIDENCE, rng=seed, workers=1
    ).interval
    return interval is not None and interval.low <= problem.truth <= interval.high


def seeds(cell: int, count: int) -> range:
    """Give each cell of a table runs of its own."""
    return range(cell * count, (cell + 1) * count)


def warned_or_covered(build: Build, cause: str, problem: Problem, budget: int, runs: range) -> str:
    silent = [seed for seed in runs if cause not in findings(build(problem, seed), budget, seed)]
    missed = sum(not covers(build(problem, seed), problem, budget, seed) for seed in silent)
    share = 1 - missed / len(runs)
    warned = f" ({1 - len(silent) / len(runs):.3f})" if silent else ""
    return f"{share:.3f}{warned}"


def coverage(build: Build, problem: Problem, budget: int, runs: range) -> str:
    share = np.mean([covers(build(problem, seed), problem, budget, seed) for seed in runs])
    return f"{share:.3f}"


def cases() -> dict[str, tuple[Problem, int]]:
    return {f"{p.name.capitalize()}, {b:.0e}": (p, b) for p in problems() for b in BUDGETS}


def habit_table(runs: int) -> Table:
    rows: list[dict[str, Cell]] = []
    for name, (build, cause) in HABITS.items():
        rows.append({"Habit": name})
        for cell, (title, (problem, budget)) in enumerate(cases().items()):
            rows[-1][title] = warned_or_covered(build, cause, problem, budget, seeds(cell, runs))
    method = (
        f"The share of {runs} runs that warn of the true cause, or else hold the true VaR in their "
        "90% interval. In brackets, where it is not all of them: the share that warn. The check is "
        "called alone, and the default method is run where the check is silent. The levels are "
        "99.5%, 99% and 97.5%."
    )
    notes = f"A file has {FILE:,} paths, and each run has a file, a table or a seed of its own."
    return Table("Each habit", method, rows, notes)


def remedy_table(runs: int) -> Table:
    rows: list[dict[str, Cell]] = []
    for name, build in REMEDIES.items():
        rows.append({"Remedy": name})
        for title, (problem, budget) in cases().items():
            cell = sum(len(row) for row in rows)
            rows[-1][title] = coverage(build, problem, budget, seeds(cell, runs))
    method = (
        f"The share of {runs} runs of the default method whose 90% interval holds the true VaR. "
        f"Its standard error is {np.sqrt(CONFIDENCE * (1 - CONFIDENCE) / runs):.3f}."
    )
    notes = (
        "Fresh draws are the remedy for a fixed seed, a file, shared shocks and a global "
        f"generator. A mean or a Sobol set has {PATHS} paths. The table has {PASSED:,} rows, drawn "
        "anew for each run, and is passed with `sample=True`."
    )
    return Table("Each remedy", method, rows, notes)


def extremes_table(remedies: Table, runs: int) -> Table:
    """Measure the lowest and the highest coverage again, since picking them favours flukes."""
    cells = [(row[title], row["Remedy"], title) for row in remedies.rows for title in cases()]
    again = AGAIN * runs
    rows: list[dict[str, Cell]] = []
    for k, (first, name, title) in enumerate((min(cells), max(cells))):
        unused = seeds(len(cells) + k, again)
        second = coverage(REMEDIES[str(name)], *cases()[title], unused)
        rows.append({"Remedy": name, "Case": title, "Above": first, "Again": second})
    method = (
        f"The lowest and the highest of those {len(cells)} cells, over {again} new runs each. The "
        f"standard error is {np.sqrt(CONFIDENCE * (1 - CONFIDENCE) / again):.3f}."
    )
    return Table("The extreme cells again", method, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=RUNS, help="in each cell")
    runs = parser.parse_args().runs
    warnings.simplefilter("ignore", nr.ReliabilityWarning)
    habits, remedies = habit_table(runs), remedy_table(runs)
    tables = [habits, remedies, extremes_table(remedies, runs)]
    store("habits", "Habits of simulation code", tables)


if __name__ == "__main__":
    main()
