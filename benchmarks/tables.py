"""The default method on given tables of scenarios. About 35 minutes on one core."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

import nested_risk as nr
from benchmarks import _given_tables as given
from benchmarks._store import Cell, Table, store
from nested_risk.core._compiling import Floats

RUNS = 500


def on_normals(d: int, loss: Any, inner: Any) -> Any:
    """Make a model of `d` normal factors; `inner` gets the true losses, a shape and a generator."""
    model: Any = nr.Model(
        lambda n, rng: rng.standard_normal((n, d)),
        lambda x, m, rng: inner(loss(x)[:, None], (len(x), m), rng),
    )
    model.exact_loss = loss
    return model


def normal_noise(sd: float) -> Any:
    return lambda loss, shape, rng: loss + sd * rng.standard_normal(shape)


def pocket(x: Floats) -> Floats:
    return x[:, 0] + 5 * (x[:, 1] * 1e4 % 1 < 0.004)


MODELS = {
    "Insurer": nr.examples.insurer,
    "Twenty calls": nr.examples.twenty_calls,
    "Sixty calls": nr.examples.sixty_calls,
    "Scrambled": nr.examples.scrambled,
    "Hidden pocket": lambda: on_normals(2, pocket, normal_noise(2)),
    "Steps": lambda: on_normals(1, lambda x: np.floor(2 * x[:, 0]), normal_noise(3)),
    "Skewed claims": lambda: on_normals(
        1,
        lambda x: np.exp(0.3 * x[:, 0]),
        lambda loss, shape, rng: loss * rng.lognormal(-0.5, 1, shape),
    ),
    "Rare default": lambda: on_normals(
        1,
        lambda x: 100 * ndtr(0.35 * x[:, 0] - 2.8),
        lambda loss, shape, rng: 100.0 * (100 * rng.random(shape) < loss),
    ),
    "No noise": lambda: on_normals(2, lambda x: np.abs(x[:, 0] - x[:, 1] ** 2), normal_noise(0)),
}


class Case(NamedTuple):
    model: str
    rows: int
    budget: int
    measure: str
    level: float
    kind: str = "plain"  # or "weighted", or "sample"


CASES = [
    Case("Insurer", 10_000, 20_000, "VaR", 0.995),
    Case("Insurer", 500, 50_000, "VaR", 0.99),
    Case("Insurer", 100_000, 20_000, "VaR", 0.995),
    Case("Insurer", 2_000, 20_000, "VaR", 0.99, "sample"),
    Case("Twenty calls", 250, 10_000, "Shortfall", 0.975, "weighted"),
    Case("Sixty calls", 1_000, 20_000, "VaR", 0.99),
    Case("Scrambled", 2_000, 20_000, "Probability", 0.99, "weighted"),
    Case("Scrambled", 2_000, 10_000, "Shortfall", 0.975),
    Case("Hidden pocket", 4_000, 10_000, "VaR", 0.99),
    Case("Steps", 2_000, 20_000, "VaR", 0.99),
    Case("Skewed claims", 2_000, 10_000, "Shortfall", 0.975),
    Case("Rare default", 1_000, 50_000, "Probability", 0.99),
    Case("No noise", 4_000, 2_000, "VaR", 0.99),
]


def run(case: Case, example: Any, seed: int) -> tuple[list[float], list[float]]:
    """Draw a table; return the default method's outcome, and each polynomial's error."""
    rng = np.random.default_rng([CASES.index(case), seed])
    x = np.reshape(example.outer(case.rows, rng), (case.rows, -1))
    weights = rng.lognormal(size=case.rows) if case.kind == "weighted" else np.ones(case.rows)
    losses = np.ravel(example.exact_loss(x))
    estimator, argument, measure = given.question(case.measure, case.level, losses, weights)
    truth = measure.evaluate(losses, weights)
    if case.kind == "sample":
        truth = getattr(example.truth, measure.name)(argument)
    table = nr.Scenarios(x, weights=weights, sample=case.kind == "sample")
    model = nr.Model(table, example.inner, check=False, block_size=2**16)
    options = {"confidence_level": given.CONFIDENCE, "rng": rng, "workers": 1}
    result = estimator(model, argument, budget=case.budget, **options)
    rows = slice(min(case.rows, case.budget))
    means = example.inner(x[rows], max(round(case.budget / case.rows + 0.49), 1), rng).mean(axis=1)
    fits = given.polynomial_fits(x, rows, means)
    return given.outcome(result, truth), [measure.evaluate(f, weights) / truth - 1 for f in fits]


def row(case: Case) -> dict[str, Cell]:
    example = MODELS[case.model]()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nr.ReliabilityWarning)
        outcomes, rivals = zip(*(run(case, example, seed) for seed in range(RUNS)), strict=True)
    return {
        "Model": case.model + ("" if case.kind == "plain" else f", {case.kind}"),
        "Rows": case.rows,
        "Budget": case.budget,
        "Measure": f"{case.measure} {case.level:.1%}",
        "Runs": RUNS,
        **given.summary(list(outcomes)),
        **given.best_polynomial(list(rivals)),
    }


METHOD = (
    "Each run draws a new table, and the truth is the measure of that table's exact losses; for "
    "a sample it is the population's. Errors and the median width of the 90% intervals are "
    "relative to the truth. A coverage has a standard error of 0.013. Least squares "
    "spreads the same budget evenly over the same rows, rounded up to whole samples, or over as "
    "many rows as it reaches. It fits a full polynomial, whose degree (up to 6, and 250 terms) is "
    "the best in hindsight. It gives no interval."
)
NOTES = (
    "Weights are lognormal. A probability's threshold lies halfway between the table's VaR and "
    "the next smaller loss. The sixty calls have twenty factors. Scrambled: no regression can "
    "learn the loss. Hidden pocket: a linear loss, but 0.4% of the rows, which no regression can "
    "find, lose five standard deviations more. Steps: the loss takes whole values, so that some "
    "thirty rows tie at the VaR. Skewed claims: lognormal samples. Rare default: a sample is 100 "
    "with a chance of about 0.4%, or else 0. No noise: each sample is the exact loss, and the "
    "budget reaches half of the rows. All models but the last were also used in designing the "
    "method, with other seeds."
)


if __name__ == "__main__":
    table = Table("The risk of a table", METHOD, [row(case) for case in CASES], NOTES)
    store("tables", "Guided: a given table", [table])
