"""Repeat the default method on a model with a known answer, and summarise its errors."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import nested_risk as nr
from benchmarks._models import hard_models
from nested_risk._running import measure_of, run_method
from nested_risk.core._compiling import Floats

CONFIDENCE = 0.9
VAR, SHORTFALL, PROBABILITY = "value_at_risk", "expected_shortfall", "loss_probability"
TITLES = {VAR: "VaR", SHORTFALL: "Shortfall", PROBABILITY: "Probability"}
LEVELS = {
    "five_calls": 0.99,
    "twenty_calls": 0.95,
    "sixty_calls": 0.95,
    "put": 0.99,
    "gaussian": 0.99,
    "quadratic": 0.975,
    "noisy_quadratic": 0.975,
    "product": 0.99,
    "scrambled": 0.99,
    "insurer": 0.995,
    "six_regimes": 0.995,
}


def all_models() -> dict[str, tuple[Any, float]]:
    """Return the examples and the hard models by name, each with its level."""
    examples = {
        name.replace("_", " "): (getattr(nr.examples, name)(), level)
        for name, level in LEVELS.items()
    }
    return examples | {name: (model, 0.99) for name, model in hard_models().items()}


@dataclass(frozen=True)
class Trial:
    """Runs of one question. Errors and widths are shares of the true value."""

    results: list[nr.Result]
    truths: Floats
    seconds: float  # of processor time, for one run

    @property
    def rmse(self) -> float:
        estimates = np.array([result.estimate for result in self.results])
        return float(np.sqrt(np.mean((estimates / self.truths - 1) ** 2)))

    @property
    def width(self) -> float:
        low, high = np.transpose([result.interval for result in self.results])
        return float(np.mean((high - low) / np.abs(self.truths)))

    @property
    def covered(self) -> Any:
        low, high = np.transpose([result.interval for result in self.results])
        return (low <= self.truths) & (self.truths <= high)

    @property
    def warned(self) -> Any:
        return np.array([bool(result.warnings) for result in self.results])

    @property
    def scenarios(self) -> int:
        return round(np.mean([result.n_scenarios for result in self.results]))

    def __add__(self, other: "Trial") -> "Trial":
        truths = np.concatenate([self.truths, other.truths])
        return Trial(self.results + other.results, truths, (self.seconds + other.seconds) / 2)


def trials(
    model: Any,
    level: float,
    kinds: Sequence[str],
    budget: float,
    runs: int,
    afresh: bool = False,
    **options: Any,
) -> list[Trial]:
    """Estimate these measures from one simulation, `runs` times; `options` go to `Guided`.

    The probability is that of reaching the true VaR at `level`. `afresh` takes other draws.
    """
    var = model.truth.value_at_risk(level)
    measures = [measure_of(kind, var if kind == PROBABILITY else level) for kind in kinds]
    truths = [
        1 - level if kind == PROBABILITY else getattr(model.truth, kind)(level) for kind in kinds
    ]
    method = nr.methods.Guided(**options)
    rng = np.random.default_rng([int(budget), *map(ord, "".join(kinds))])
    if afresh:
        rng = rng.spawn(1)[0]
    run_method(model, measures, method, min(budget, 1e5), CONFIDENCE, 0, workers=1)  # compiles
    start = time.process_time()
    found = [
        run_method(model, measures, method, budget, CONFIDENCE, rng, workers=1) for _ in range(runs)
    ]
    seconds = (time.process_time() - start) / runs
    return [
        Trial([run[k] for run in found], np.full(runs, truth), seconds)
        for k, truth in enumerate(truths)
    ]


def trial(model: Any, level: float, kind: str, budget: float, runs: int, **options: Any) -> Trial:
    """Estimate one measure `runs` times."""
    return trials(model, level, [kind], budget, runs, **options)[0]
