"""Coverage of the default method on six hard models. About 12 minutes on one core.

None of these models was used in designing or tuning the method.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

import nested_risk as nr
from benchmarks._coverage import METHOD, coverage_row
from benchmarks._store import Table, store
from nested_risk.core._compiling import Floats


def one_factor(z: Floats) -> Any:
    return z[0]


def two_factors(z: Floats) -> Any:
    return z[0], z[1]


def twenty_factors(z: Floats) -> Any:
    return z


def student(z: Floats) -> Any:
    return z[0] / math.sqrt((z[1] ** 2 + z[2] ** 2 + z[3] ** 2) / 3)


def student_noise(x: Floats, z: Floats) -> Any:
    return x[0] + 3 * z[0] / math.sqrt((z[1] ** 2 + z[2] ** 2 + z[3] ** 2 + z[4] ** 2) / 4)


def default(x: Floats, z: Floats) -> Any:
    return 100.0 if z[0] < -2.8 + 0.35 * x[0] else 0.0


def claim(x: Floats, z: Floats) -> Any:
    return math.exp(0.3 * x[0] + z[0] - 0.5)


def uneven(x: Floats, z: Floats) -> Any:
    return x[0] + math.exp(0.6 * x[1]) * z[0]


def strangle(x: Floats, z: Floats) -> Any:
    price = x[0] + 0.8 * z[0]
    return max(price - 1, 0.0) + 1.6 * max(-price - 1.5, 0.0)


def pairs(x: Floats, z: Floats) -> Any:
    total = 2 * z[0]
    for k in range(10):
        total += x[2 * k] * x[2 * k + 1] / 2
    return total


def call_value(distance: Floats, sd: float) -> Floats:
    return distance * ndtr(distance / sd) + sd * stats.norm.pdf(distance / sd)


def tabulated(loss: Callable[[Floats], Floats], dimensions: int) -> Callable[[Any], Any]:
    """Return the loss exceeded with a given chance, from four million Sobol points."""
    points = stats.qmc.Sobol(dimensions, bits=52, seed=1).random(2**22)
    ordered = np.sort(loss(points))[::-1]
    return lambda p: np.interp(p * 2**22, np.arange(0.5, 2**22), ordered)


def strangle_loss(u: Floats) -> Floats:
    x = ndtri(u[:, 0])
    return call_value(x - 1, 0.8) + 1.6 * call_value(-x - 1.5, 0.8)


def pairs_loss(u: Floats) -> Floats:
    """Given one factor of each pair, the sum is normal with a chi-squared variance."""
    return ndtri(u[:, 0]) * np.sqrt(stats.chi2.ppf(u[:, 1], 10)) / 2


def main() -> None:
    models: dict[str, tuple[Any, ...]] = {
        "heavy tails": (student, 4, student_noise, 5, stats.t(3).isf),
        "rare default": (one_factor, 1, default, 1, lambda p: 100 * ndtr(-2.8 - 0.35 * ndtri(p))),
        "skewed claims": (one_factor, 1, claim, 1, lambda p: np.exp(-0.3 * ndtri(p))),
        "uneven noise": (two_factors, 2, uneven, 1, lambda p: -ndtri(p)),
        "both sides": (one_factor, 1, strangle, 1, tabulated(strangle_loss, 1)),
        "ten pairs": (twenty_factors, 20, pairs, 1, tabulated(pairs_loss, 2)),
    }
    rows = []
    for name, (outer, outer_shocks, inner, inner_shocks, exceeded) in models.items():
        model: Any = nr.CompiledModel(
            outer, inner, outer_shocks=outer_shocks, inner_shocks=inner_shocks
        )
        model.truth = nr.examples.Truth(exceeded)
        for budget in (1e5, 5e5):
            rows.append(coverage_row(name, model, 0.99, budget, 1000, 100 + len(rows)))
    notes = (
        "Heavy tails: a Student loss with 3 degrees of freedom under Student noise with 4. Rare "
        "default: each sample is 100 or 0, with a chance of about 0.4% that depends on the "
        "scenario. Skewed claims: lognormal samples whose spread grows with the loss. Uneven "
        "noise: a second factor sets the noise, which varies sixteenfold between its 1% and 99% "
        "points. Both sides: a short strangle. Ten pairs: a sum of products of twenty factors. "
        "None of the six was used in designing or tuning the method."
    )
    store("guided_hard", "Guided: hard models", [Table("Six hard models", METHOD, rows, notes)])


if __name__ == "__main__":
    main()
