"""All methods at equal budget and at equal processor time, on books of 1, 4 and 20 factors."""

import math
from collections.abc import Iterator

import nested_risk as nr
from benchmarks._questions import CONFIDENCE, Question, command_line, figure, questions, report
from benchmarks._store import Cell, Table
from nested_risk.core._method import Method
from nested_risk.methods.guided._guided import Guided

BUDGET = 200_000
BOOKS = {  # the example, and its replications
    "Five calls, 1 factor": (nr.examples.five_calls, 60),
    "Twenty calls, 4 factors": (nr.examples.twenty_calls, 40),
    "Sixty calls, 20 factors": (nr.examples.sixty_calls, 25),
}
# Each method runs on the first of these that it serves, and the general ones below on all three.
MEASURES = ("var", "shortfall", "probability")
ON_ALL = ("guided", "standard", "screening", "regression")
SMALLEST, LARGEST = 2_000, 100_000_000


def seconds(question: Question, method: Method, budget: int) -> float:
    """Time a run; the median of three leaves out any compiling."""
    return float(question.study(method, [budget], 3).table["seconds"].item())


def budget_for(question: Question, method: Method, target: float, taken: float) -> int:
    """Find the budget at which a run takes `target` seconds, given that BUDGET has `taken`."""
    budget, smallest = BUDGET, SMALLEST
    for _ in range(5):
        trial = min(max(int(float(f"{budget * target / taken:.2g}")), smallest), LARGEST)
        if trial == budget or abs(taken / target - 1) < 0.1:
            break
        try:
            budget, taken = trial, seconds(question, method, trial)
        except nr.BudgetError as error:
            smallest = error.needed
    return budget


def measured(question: Question, method: Method, budget: int, count: int) -> dict[str, Cell]:
    study = question.study(method, [budget], count)
    row = study.table.iloc[0]
    rmse, scale = math.sqrt(row["mse"]), abs(question.truth)
    return {
        "Measure": question.title,
        "Method": method.name,
        "Budget": budget,
        "Scenarios": round(study.runs["n_scenarios"].mean()),
        "Seconds": float(row["seconds"]),
        "Relative RMSE": rmse / scale,
        "Its standard error": float(row["mse_se"] / (2 * rmse * scale)),
        "Relative bias": float(row["bias"] / scale),
        "Coverage": figure(row["coverage"]),
        "Width ratio": figure(row["width"] / scale),
        "Runs that warned": float(row["warned"]),
    }


def entrants(asked: dict[str, Question], methods: dict[str, Method], key: str) -> Iterator[Method]:
    for name, method in methods.items():
        served = [measure for measure in MEASURES if asked[measure].served_by(method)]
        if key in (served if name in ON_ALL else served[:1]):
            yield method


def compare(
    title: str, asked: dict[str, Question], methods: dict[str, Method], count: int
) -> list[Table]:
    by_budget: list[dict[str, Cell]] = []
    by_time: list[dict[str, Cell]] = []
    for key in MEASURES:
        question = asked[key]
        target = seconds(question, Guided(), BUDGET)
        for method in entrants(asked, methods, key):
            by_budget.append(measured(question, method, BUDGET, count))
            budget = BUDGET
            if method.name != "guided":
                budget = budget_for(question, method, target, float(by_budget[-1]["Seconds"] or 0))
            same = budget == BUDGET
            by_time.append(by_budget[-1] if same else measured(question, method, budget, count))
    runs = f"{count} runs a row on one thread, with default options and {CONFIDENCE:.0%} intervals."
    return [
        Table(
            f"{title}: equal budget",
            f"A budget of {BUDGET:,}; {runs}",
            by_budget,
            "Errors and widths are shares of the true value, and seconds are processor time. "
            "`green` draws only part of its budget, as its time follows the square of its samples.",
        ),
        Table(
            f"{title}: equal time",
            f"Each method has the budget that takes as long as `guided` does at {BUDGET:,}; {runs}",
            by_time,
            "A method that is slower even at its smallest budget shows more seconds. The inner "
            "samples of these books are very cheap, which favours methods with little overhead; "
            "for a costly model, read the table of equal budgets.",
        ),
    ]


def main() -> None:
    methods, replications, full = command_line(__doc__)
    tables = [
        table
        for title, (example, count) in BOOKS.items()
        for table in compare(
            title, questions(example(), 0.99, 0.975), methods, replications or count
        )
    ]
    report("comparison", "All methods at equal budget and equal time", tables, full)


if __name__ == "__main__":
    main()
