"""Habits of simulation code, and their remedies, as a user would write them for any problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri
from scipy.stats import qmc

import nested_risk as nr
from nested_risk import examples
from nested_risk.core._compiling import Floats

PATHS = 8  # behind a mean or in a Sobol set; 16 would leave 2e4 too few groups for a 99.5% VaR
FILE = 1000  # paths in a file
TABLE = 50_000  # rows in a table of scenarios; the longest call of outer asks for fewer
PASSED = 10_000  # rows in a table that is passed as one
Inner = Callable[[Floats, int, Generator], Floats]


@dataclass(frozen=True)
class Problem:
    """A VaR with a known value. `samples` maps x (n, 1) and shocks (n, m, shocks) to (n, m)."""

    name: str
    example: Any
    level: float
    shocks: int
    samples: Callable[[Floats, Floats], Floats]

    @property
    def truth(self) -> float:
        return float(self.example.truth.value_at_risk(self.level))

    def outer(self, n: int, rng: Generator) -> Floats:
        return np.asarray(self.example.outer(n, rng))

    def inner(self, x: Floats, m: int, rng: Generator) -> Floats:
        return self.samples(x, self.normals(len(x), m, rng))

    def normals(self, n: int, m: int, rng: Generator) -> Floats:
        """Return shocks (n, m, shocks), stored so that each step of a path is quick to read."""
        return np.moveaxis(rng.standard_normal((self.shocks, n, m)), 0, -1)


def problems() -> list[Problem]:
    calls = examples.five_calls()
    rate, volatility, time_left = 0.05, 0.3, 1 / 12 - 1 / 52

    def call_samples(x: Floats, z: Floats) -> Floats:
        growth = (rate - volatility**2 / 2) * time_left + volatility * time_left**0.5 * z[..., 0]
        price = x * np.exp(growth)
        payoff = sum(np.maximum(price - strike, 0) for strike in range(80, 121, 10))
        return np.asarray(calls.value - math.exp(-rate * time_left) * payoff)

    return [
        Problem("insurer", examples.insurer(), 0.995, 9, examples._insurer_samples),
        Problem("five calls", calls, 0.99, 1, call_samples),
        Problem(
            "quadratic", examples.quadratic(), 0.975, 1, lambda x, z: (x + z[..., 0]) ** 2 / 2 - 1
        ),
    ]


def antithetic(problem: Problem) -> Inner:
    def inner(x: Floats, m: int, rng: Generator) -> Floats:
        z = problem.normals(len(x), (m + 1) // 2, rng)
        return problem.samples(x, np.concatenate([z, -z], axis=1)[:, :m])

    return inner


def tiled_mean(problem: Problem) -> Inner:
    return lambda x, m, rng: np.tile(problem.inner(x, m, rng).mean(axis=1)[:, None], m)


def sobol(problem: Problem) -> Inner:
    """One Sobol set, with a random shift of its own in each row."""
    points = qmc.Sobol(problem.shocks, scramble=False).random(2**15)

    def inner(x: Floats, m: int, rng: Generator) -> Floats:
        shifted = np.resize(points, (m, problem.shocks)) + rng.random((len(x), 1, problem.shocks))
        return problem.samples(x, ndtri(shifted - np.floor(shifted)))

    return inner


def stratified(problem: Problem) -> Inner:
    """A Latin hypercube in each row."""

    def inner(x: Floats, m: int, rng: Generator) -> Floats:
        shape = len(x), m, problem.shocks
        strata = rng.permuted(np.broadcast_to(np.arange(m)[:, None], shape), axis=1)
        return problem.samples(x, ndtri((strata + rng.random(shape)) / m))

    return inner


def matched(problem: Problem) -> Inner:
    """Shocks with a mean of exactly 0 in each row, scaled so that each stays standard normal."""

    def inner(x: Floats, m: int, rng: Generator) -> Floats:
        z = problem.normals(len(x), m, rng)
        if m > 1:
            z = (z - z.mean(axis=1, keepdims=True)) * math.sqrt(m / (m - 1))
        return problem.samples(x, z)

    return inner


def fitted_control(problem: Problem) -> Inner:
    """The sum of the shocks as a control variate, its coefficient fitted on the row itself."""

    def inner(x: Floats, m: int, rng: Generator) -> Floats:
        z = problem.normals(len(x), m, rng)
        losses, control = problem.samples(x, z), z.sum(axis=2)
        if m == 1:
            return losses
        centred = control - control.mean(axis=1, keepdims=True)
        slope = (centred * losses).sum(axis=1) / (centred**2).sum(axis=1)
        return np.asarray(losses - slope[:, None] * control)

    return inner


def fixed_seed(problem: Problem, seed: int) -> Inner:
    return lambda x, m, rng: problem.inner(x, m, np.random.default_rng(seed))


def _file(problem: Problem, seed: int) -> Floats:
    return np.random.default_rng(seed).standard_normal((FILE, problem.shocks))


def file_from_its_start(problem: Problem, seed: int) -> Inner:
    paths = _file(problem, seed)
    return lambda x, m, rng: problem.samples(x, paths[None, np.arange(m) % FILE])


def resampled_file(problem: Problem, seed: int) -> Inner:
    paths = _file(problem, seed)
    return lambda x, m, rng: problem.samples(x, paths[rng.integers(FILE, size=(len(x), m))])


def shared_shocks(problem: Problem) -> Inner:
    return lambda x, m, rng: problem.samples(x, problem.normals(1, m, rng))


def own_generator(problem: Problem, seed: int) -> Inner:
    """A generator that outlives the call, as the global np.random does."""
    state = np.random.default_rng(seed)
    return lambda x, m, rng: problem.inner(x, m, state)


def table(problem: Problem, seed: int) -> Floats:
    return problem.outer(TABLE, np.random.default_rng(seed))


def first_rows(problem: Problem, seed: int) -> Callable[[int, Generator], Floats]:
    rows = table(problem, seed)
    return lambda n, rng: rows[:n]


def reseeded(problem: Problem, seed: int) -> Callable[[int, Generator], Floats]:
    return lambda n, rng: problem.outer(n, np.random.default_rng(seed))


Build = Callable[[Problem, int], nr.Model]  # the seed is of a file, a table or a generator

REMEDIES: dict[str, Build] = {
    "fresh draws": lambda p, seed: nr.Model(p.outer, p.inner),
    "pairs in groups": lambda p, seed: nr.Model(p.outer, antithetic(p), group=2),
    "means in groups": lambda p, seed: nr.Model(p.outer, tiled_mean(p), group=PATHS),
    "Sobol sets in groups": lambda p, seed: nr.Model(p.outer, sobol(p), group=PATHS),
    "the table itself": lambda p, seed: nr.Model(
        nr.Scenarios(table(p, seed)[:PASSED], sample=True), p.inner
    ),
}

# Each habit's model, and the finding that is its true cause.
HABITS: dict[str, tuple[Build, str]] = {
    "antithetic pairs": (lambda p, seed: nr.Model(p.outer, antithetic(p)), "dependent samples"),
    "a tiled mean": (lambda p, seed: nr.Model(p.outer, tiled_mean(p)), "tiled mean"),
    "a Sobol set": (lambda p, seed: nr.Model(p.outer, sobol(p)), "dependent samples"),
    "a Latin hypercube": (lambda p, seed: nr.Model(p.outer, stratified(p)), "dependent samples"),
    "matched moments": (lambda p, seed: nr.Model(p.outer, matched(p)), "dependent samples"),
    "a fitted control": (lambda p, seed: nr.Model(p.outer, fitted_control(p)), "dependent samples"),
    "a fixed seed": (lambda p, seed: nr.Model(p.outer, fixed_seed(p, seed)), "fixed samples"),
    "a file, from its start": (
        lambda p, seed: nr.Model(p.outer, file_from_its_start(p, seed)),
        "fixed samples",
    ),
    "a file, resampled": (
        lambda p, seed: nr.Model(p.outer, resampled_file(p, seed)),
        "resampled file",
    ),
    "shocks shared by rows": (lambda p, seed: nr.Model(p.outer, shared_shocks(p)), "shared shocks"),
    "a global generator": (
        lambda p, seed: nr.Model(p.outer, own_generator(p, seed)),
        "unrepeatable samples",
    ),
    "outer is table[:n]": (
        lambda p, seed: nr.Model(first_rows(p, seed), p.inner),
        "repeated scenarios",
    ),
    "outer reseeds itself": (
        lambda p, seed: nr.Model(reseeded(p, seed), p.inner),
        "repeated scenarios",
    ),
}
