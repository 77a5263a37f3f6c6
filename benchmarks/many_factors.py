"""The default method on black boxes with 30 to 100 factors. About 50 minutes on one core."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import nested_risk as nr
from benchmarks._least_squares import METHOD, best_polynomial
from benchmarks._models import call_value
from benchmarks._release import in_first_release
from benchmarks._store import Cell, Table, store
from benchmarks._trials import VAR, trial
from nested_risk.core._compiling import Floats

LEVEL = 0.99
RUNS, BUDGETS = 100, (2e4, 3e5)
STOCKS, MOVE, REST, COMMON = 100, 0.05, 0.1, 0.3  # the moves' sds before and after the horizon


def noisy(d: int, loss: Callable[[Floats], Floats], sd: float, exceeded: Any) -> Any:
    model: Any = nr.Model(
        lambda n, rng: rng.standard_normal((n, d)),
        lambda x, m, rng: loss(x)[:, None] + sd * rng.standard_normal((len(x), m)),
    )
    model.truth = nr.examples.Truth(exceeded)
    return model


def moves(n: int, rng: np.random.Generator) -> Floats:
    common, own = rng.standard_normal((n, 1)), rng.standard_normal((n, STOCKS))
    return MOVE * (np.sqrt(COMMON) * common + np.sqrt(1 - COMMON) * own)


def payoffs(x: Floats, m: int, rng: np.random.Generator) -> Floats:
    common, own = rng.standard_normal((len(x), m, 1)), rng.standard_normal((len(x), m, STOCKS))
    later = REST * (np.sqrt(COMMON) * common + np.sqrt(1 - COMMON) * own)
    return np.maximum(-x[:, None] - later, 0).sum(axis=-1)


def puts_exceeded(p: float) -> float:
    """Given the common factor, a sum of a hundred puts is very nearly normal."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    factor = np.linspace(-8, 8, 4001)
    x = MOVE * (np.sqrt(COMMON) * factor[:, None] + np.sqrt(1 - COMMON) * nodes)
    values, weights = call_value(-x, REST), weights / weights.sum()
    mean = values @ weights
    sd = np.sqrt(STOCKS * (values**2 @ weights - mean**2))

    def excess(c: float) -> float:
        return np.trapezoid(ndtr((STOCKS * mean - c) / sd) * stats.norm.pdf(factor), factor) - p

    return float(brentq(excess, 0, STOCKS))


def models() -> dict[str, Any]:
    puts: Any = nr.Model(moves, payoffs)
    puts.truth = nr.examples.Truth(puts_exceeded)
    return {
        "Sum of 50 squares": noisy(50, lambda x: (x**2).sum(axis=1), 30, stats.chi2(50).isf),
        "Worst of 30": noisy(30, lambda x: -x.min(axis=1), 2, lambda p: ndtri((1 - p) ** (1 / 30))),
        "A put on each of 100 stocks": puts,
    }


def released(model: Any, budget: float) -> tuple[float, int]:
    """Return the RMSE of the first release's default method, and the scenarios that it draws."""
    outer, inner = model._outer, model._inner

    def run() -> list[tuple[float, int]]:
        same = nr.Model(outer, inner)
        found = (
            nr.value_at_risk(same, LEVEL, budget=budget, rng=k, workers=1) for k in range(RUNS)
        )
        return [(result.estimate, result.n_scenarios) for result in found]

    estimates, scenarios = np.transpose(in_first_release(run))
    errors = estimates / model.truth.value_at_risk(LEVEL) - 1
    return float(np.sqrt(np.mean(errors**2))), round(scenarios.mean())


def row(name: str, model: Any, budget: float) -> dict[str, Cell]:
    found = trial(model, LEVEL, VAR, budget, RUNS)
    rival, degree = best_polynomial(model, LEVEL, budget, found.scenarios, RUNS, 3)
    before, drawn = released(model, budget)
    result: dict[str, Cell] = {
        "Model": name,
        "Budget": int(budget),
        "Scenarios": found.scenarios,
        "RMSE": found.rmse,
        "Coverage": found.covered.mean(),
        "Least squares": rival,
        "Its degree": degree,
        "First release": before,
        "Its scenarios": drawn,
    }
    print(result, flush=True)
    return result


if __name__ == "__main__":
    rows = [row(name, model, budget) for name, model in models().items() for budget in BUDGETS]
    method = (
        f"The 99% VaR, with 90% intervals. Each RMSE is a share of the true value, over {RUNS} "
        f"runs, and is known to about {100 / (2 * RUNS) ** 0.5:.0f}% of itself. {METHOD} With "
        "this many factors it has no cross terms."
    )
    store("many_factors", "Guided: many factors", [Table("Black boxes", method, rows)])
