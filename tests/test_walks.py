"""The methods that size each scenario's inner sample as they go, on awkward input."""

import warnings

import numpy as np
import pytest

import nested_risk as nr
from nested_risk.methods import OCBA, Adaptive, Multilevel, Sequential, Threshold

WALKS = [Threshold, Sequential, Adaptive, OCBA]
ALL = [*WALKS, Multilevel]
BUDGET = 30_000


def model(loss=lambda x: x, sd=lambda x: 1.0, **options):
    """A loss and a noise level that are functions of one standard normal factor."""
    return nr.Model(
        lambda n, rng: rng.standard_normal(n),
        lambda x, m, rng: loss(x) + sd(x) * rng.standard_normal((len(x), m)),
        **options,
    )


def run(model, threshold, method, budget=BUDGET, workers=1):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", nr.ReliabilityWarning)
        options = {"method": method, "budget": budget, "rng": 1, "workers": workers}
        return nr.loss_probability(model, threshold, **options)


def is_near(result, truth):
    return abs(result.estimate - truth) < 4 * result.standard_error


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize("sd", [0.0, 1e-12])
def test_little_or_no_noise(kind, sd):
    assert is_near(run(model(sd=lambda x: sd), 0.0, kind()), 0.5)


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize(("threshold", "truth"), [(0.1, 1.0), (0.2, 0.0), (-1e200, 1.0)])
def test_a_constant_loss_is_exact_and_warns(kind, threshold, truth):
    result = run(model(lambda x: 0.1 + 0 * x, lambda x: 0.0), threshold, kind())
    assert result.estimate == truth and result.warnings


@pytest.mark.parametrize("kind", ALL)
def test_a_threshold_far_beyond_noisy_losses(kind):
    result = run(model(), 1e200, kind())
    assert result.estimate == 0 and result.warnings


@pytest.mark.parametrize("kind", ALL)
def test_walks_without_drift_or_noise_end_on_the_right_side(kind):
    floored = model(lambda x: np.minimum(x, 0), lambda x: 0.05 * (x < -1))
    assert is_near(run(floored, 0.0, kind()), 0.5)


@pytest.mark.parametrize("kind", ALL)
def test_a_noisy_atom_at_the_threshold_warns(kind):
    result = run(model(lambda x: np.where(x > 0, 0.0, -3.0)), 0.0, kind(), 100_000)
    assert any("equal the threshold" in message for message in result.warnings)


@pytest.mark.parametrize("kind", WALKS)
def test_few_noisy_scenarios_among_many_exact_ones(kind):
    sparse = model(sd=lambda x: 1.0 * (x > 2.5), inner_sd=lambda x: 1.0 * (x[:, 0] > 2.5))
    assert is_near(run(sparse, 0.0, kind(known_sd=True)), 0.5)


def test_a_budget_that_dwarfs_the_scenarios_is_spent():
    result = run(nr.examples.gaussian(50), 0.0, Sequential(n_scenarios=20), 1_000_000)
    assert result.samples_used == 1_000_000


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0.0), (1e9, 0.0), (1.0, 1e9)])
def test_units_do_not_matter(kind, scale, shift):
    moved = model(lambda x: scale * x + shift, lambda x: scale)
    assert run(moved, scale + shift, kind()).estimate == run(model(), 1.0, kind()).estimate


@pytest.mark.parametrize("kind", ALL)
def test_the_budget_holds_and_threads_change_nothing(kind):
    drawn = []

    def inner(x, m, rng):
        drawn.append(len(x) * m)
        return x + rng.standard_normal((len(x), m))

    one = run(nr.Model(lambda n, rng: rng.standard_normal(n), inner), 1.0, kind())
    assert 0.9 * BUDGET < sum(drawn) == one.samples_used <= BUDGET
    assert run(model(), 1.0, kind(), workers=3).to_dict() == one.to_dict()


@pytest.mark.parametrize(
    "method",
    [
        *(kind() for kind in ALL),
        *(kind(min_inner=50) for kind in WALKS),
        Threshold(barrier=20),
        Threshold(n_scenarios=300),
        Sequential(n_scenarios=300),
        Adaptive(first_scenarios=300),
        Multilevel(n_inner=1),
        Multilevel(n_inner=10),
    ],
    ids=repr,
)
def test_the_budget_that_a_refusal_names_works(method):
    with pytest.raises(nr.BudgetError) as refusal:
        run(model(), 1.0, method, 10)
    assert 0 < run(model(), 1.0, method, refusal.value.needed).samples_used <= refusal.value.needed


@pytest.mark.parametrize("kind", ALL)
def test_several_thresholds_share_the_budget(kind):
    low, high = run(model(), [0.0, 1.0], kind(), 100_000)
    assert is_near(low, 0.5) and is_near(high, 0.158655) and high.samples_used <= 100_000


@pytest.mark.parametrize("kind", WALKS)
def test_a_declared_sd_is_read_only_on_request(kind):
    assert run(model(inner_sd=lambda x: 1 / 0), 1.0, kind()).interval is None
    with pytest.raises(ValueError, match="declares inner_sd"):
        run(model(), 1.0, kind(known_sd=True))


@pytest.mark.parametrize(
    ("kind", "option", "value"),
    [
        (Threshold, "barrier", 0),
        (Sequential, "n_scenarios", 2.5),
        (Sequential, "min_inner", 1),
        (Sequential, "known_sd", 5.0),
        (OCBA, "shrinkage", 0),
        (Adaptive, "n_epochs", None),
        (Adaptive, "n_epochs", 1e9),
        (Multilevel, "n_inner", 0),
    ],
)
def test_bad_options_are_named(kind, option, value):
    with pytest.raises((TypeError, ValueError), match=option):
        kind(**{option: value})
