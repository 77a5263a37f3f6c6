"""The default method's widths and errors beside published ones. About 8 minutes on one core."""

import math
from typing import Any

import numpy as np

import nested_risk as nr
from benchmarks._coverage import CONFIDENCE
from benchmarks._published import SEQUENTIAL_BUDGET, SEQUENTIAL_TABLE
from benchmarks._store import Cell, Table, store

SEEDS = np.random.default_rng(1)
VAR, SHORTFALL, PROBABILITY = nr.value_at_risk, nr.expected_shortfall, nr.loss_probability
TITLES = {VAR: "VaR", SHORTFALL: "shortfall", PROBABILITY: "P(L ≥ c)"}


def study(
    estimator: Any, example: str, argument: float, budget: float, runs: int, method: Any = "guided"
) -> nr.Study:
    model = getattr(nr.examples, example)()
    return nr.replicate(
        estimator,
        model,
        argument,
        true_value=getattr(model.truth, estimator.__name__)(argument),
        methods=method,
        budgets=budget,
        replications=runs,
        confidence_level=CONFIDENCE,
        rng=SEEDS,
        workers=1,
    )


def case(estimator: Any, example: str, argument: float) -> str:
    return f"{example.replace('_', ' ')}, {TITLES[estimator]} at {argument:g}"


def rmse(found: nr.Study) -> float:
    return math.sqrt(found.table["mse"].item())


def widths() -> Table:
    rows: list[dict[str, Cell]] = []
    for estimator, example, level, budget, runs, target, published in [
        (VAR, "five_calls", 0.99, 5e5, 500, 0.009, 0.093),
        (VAR, "five_calls", 0.99, 5e6, 100, 0.003, 0.040),
        (VAR, "twenty_calls", 0.95, 5e5, 200, 0.013, None),
        (SHORTFALL, "sixty_calls", 0.95, 1e6, 50, 0.013, 0.037),
    ]:
        found = study(estimator, example, level, budget, runs)
        rows.append(
            {
                "Case": case(estimator, example, level),
                "Budget": f"{budget:.0e}",
                "Runs": runs,
                "Width ratio": found.table["width"].item() / found.true_value,
                "Target": target,
                "Published": published,
            }
        )
    notes = (
        "The published ratios are those of Zhu, Liu and Kuang for screening, and of Lai, Liu, "
        "Zhang and Zhang for the sixty calls, whose interval is at 95%."
    )
    return Table("Widths", "Mean width of the 90% interval over the true value.", rows, notes)


def probabilities() -> Table:
    rows: list[dict[str, Cell]] = []
    for (example, threshold), published in SEQUENTIAL_TABLE.items():
        found = study(PROBABILITY, example, threshold, SEQUENTIAL_BUDGET, 200).table.iloc[0]
        theirs = published["Adaptive, estimated σ"].mse
        rows.append(
            {
                "Case": case(PROBABILITY, example, threshold),
                "MSE": found["mse"],
                "Its standard error": found["mse_se"],
                "Published, adaptive": theirs,
                "Ratio": found["mse"] / theirs,
            }
        )
    method = (
        "200 runs a row at a budget of 4,000,000, beside the adaptive method with estimated σ of "
        "Broadie, Du and Moallemi. The target is a ratio of at most 0.2."
    )
    return Table("Loss probabilities", method, rows)


def noisy_quadratic() -> Table:
    found = rmse(study(PROBABILITY, "noisy_quadratic", 0.0804777, 1e7, 200))
    rows: list[dict[str, Cell]] = [
        {"Program": "guided", "Inner samples": "1e7", "RMSE": found},
        {"Program": "Haji-Ali's multilevel code", "Inner samples": "1.76e9", "RMSE": 7.3e-4},
    ]
    method = (
        "A probability of 0.025, over 200 runs. The multilevel figure is that program's own error "
        "estimate in one run, made apart from this benchmark."
    )
    return Table("The noisy quadratic", method, rows)


def equal_time() -> Table:
    rows: list[dict[str, Cell]] = []
    for example, level in [("five_calls", 0.99), ("twenty_calls", 0.95)]:
        allowed = 0.0
        for method in ("guided", "standard", "screening"):
            budget = 5e5
            while study(VAR, example, level, budget, 5, method).table["seconds"].item() < allowed:
                budget = round(budget * 1.25)
            found = study(VAR, example, level, budget, 40, method)
            seconds = found.table["seconds"].item()
            allowed = allowed or seconds
            rows.append(
                {
                    "Case": case(VAR, example, level),
                    "Method": method,
                    "Budget": f"{budget:.1e}",
                    "Seconds": seconds,
                    "RMSE": rmse(found),
                }
            )
    method = (
        "Each rival's budget rises from 5e5 until a run takes as long as guided does at 5e5; 40 "
        "runs a row, processor time on one thread."
    )
    return Table("At equal time", method, rows)


def useless_surrogate() -> Table:
    blind = nr.methods.Guided(surrogate=lambda x: np.zeros(len(x)))
    rows: list[dict[str, Cell]] = []
    for example, method in [("scrambled", "guided"), ("five_calls", blind), ("gaussian", blind)]:
        ours, theirs = (rmse(study(VAR, example, 0.99, 5e5, 200, m)) for m in (method, "jackknife"))
        name = case(VAR, example, 0.99)
        rows.append({"Case": name, "RMSE": ours, "Jackknife": theirs, "Ratio": ours / theirs})
    text = (
        "200 runs a row at 5e5, so a ratio has a standard error of about 7%. The scrambled model "
        "defeats the default surrogate; the others are given a constant one."
    )
    return Table("With a useless surrogate", text, rows)


def tolerances() -> Table:
    rows: list[dict[str, Cell]] = []
    for estimator, example, argument, tolerance in [
        (VAR, "five_calls", 0.99, 0.005),
        (SHORTFALL, "product", 0.99, 0.015),
        (PROBABILITY, "gaussian", 2.326, 0.15),
    ]:
        method = nr.methods.Guided(tolerance=tolerance)
        found = study(estimator, example, argument, 1e8, 600, method)
        stops = [diagnostics["stopped_by"] for diagnostics in found.runs["diagnostics"]]
        rows.append(
            {
                "Case": case(estimator, example, argument),
                "Tolerance": tolerance,
                "Met": stops.count("tolerance") / len(stops),
                "Mean samples": f"{found.table['samples_used'].item():.1e}",
                "Coverage": found.table["coverage"].item(),
            }
        )
    text = "90% intervals; 600 runs a row, each allowed 1e8 samples."
    return Table("Stopping at a tolerance", text, rows)


if __name__ == "__main__":
    parts = (widths, probabilities, noisy_quadratic, equal_time, useless_surrogate, tolerances)
    store("guided_accuracy", "Guided: accuracy", [part() for part in parts])
