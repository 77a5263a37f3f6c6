"""What every method owes its user. A method in the table of methods is tested here unasked."""

import dataclasses
import json
import math
import pickle
import threading

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import norm

import nested_risk as nr
from nested_risk.methods import _CLASSES, _load

pytestmark = [
    pytest.mark.filterwarnings("ignore::nested_risk.ReliabilityWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

BUDGET, LEVEL = 20_000, 0.9
CUT = norm.isf(1 - LEVEL)
TRUTH = {
    "value_at_risk": CUT,
    "expected_shortfall": norm.pdf(CUT) / (1 - LEVEL),
    "loss_probability": 1 - LEVEL,
    "expectation": norm.pdf(0),
    "central_moment": 1.0,
}
KINDS = {name: _load(name) for name in _CLASSES}
PAIRS = [(name, measure.name) for name, kind in KINDS.items() for measure in kind._measures]
every_pair = pytest.mark.parametrize(("method", "measure"), PAIRS)
every_method = pytest.mark.parametrize(("method", "measure"), list(dict(PAIRS[::-1]).items()))


def compiled_outer(z, shift, scale, spread, noise, cap):
    return z[0]


def compiled_inner(x, z, shift, scale, spread, noise, cap):
    return shift + scale * (min(spread * x[0], cap) + noise * z[0])


def make_model(method, shift=0.0, scale=1.0, spread=1.0, noise=1.0, cap=math.inf):
    """Return shift + scale * min(spread * X, cap) under noise, in a form `method` can use."""
    if method == "bounds":
        args = tuple(map(float, (shift, scale, spread, noise, cap)))
        return nr.CompiledModel(
            compiled_outer, compiled_inner, outer_shocks=1, inner_shocks=1, args=args
        )

    def loss(x):
        return np.minimum(spread * x[:, :1], cap)

    def inner(x, m, rng):
        return shift + scale * (loss(x) + noise * rng.standard_normal((len(x), m)))

    def outer(n, rng):  # a constant and a repeated column must do no harm
        return rng.standard_normal((n, 1)) * [1, 0, 1]

    transition = nr.Transition(
        lambda x, rng: loss(x) + noise * rng.standard_normal((len(x), 1)),
        lambda x, states: -0.5 * ((states.T - loss(x)) / noise) ** 2,
        lambda states, rng: shift + scale * states[:, 0],
    )
    return nr.Model(outer, inner, transition=transition if noise else None, block_size=2000)


def run(method, measure, model=None, shift=0.0, scale=1.0, threshold=CUT, **options):
    argument = {
        "loss_probability": shift + scale * threshold,
        "expectation": lambda loss: np.maximum((loss - shift) / scale, 0),
        "central_moment": 2,
    }.get(measure, LEVEL)
    chosen = nr.methods.Rounded(precision=scale / 8) if method == "rounded" else method
    options = {"budget": BUDGET, "method": chosen, "rng": 1, "workers": 1} | options
    return getattr(nr, measure)(model or make_model(method, shift, scale), argument, **options)


def assert_finite(result):
    assert math.isfinite(result.estimate)
    if result.interval is None:
        assert (
            result.diagnostics["no_interval"] in repr(result) and result.diagnostics["no_interval"]
        )
    else:
        assert result.interval.low <= result.interval.high
        assert all(map(math.isfinite, result.interval)) or result.warnings


@every_pair
def test_is_near_the_truth_and_reports_itself(method, measure):
    result = run(method, measure, confidence_level=0.9999)
    assert_finite(result)
    if result.interval is None:
        # No method should be worse than five standard errors of 400 exactly priced scenarios.
        sd = {"loss_probability": 0.3, "expectation": 0.58, "central_moment": 1.41}.get(
            measure, 1.9
        )
        assert abs(result.estimate - TRUTH[measure]) < 5 * sd / math.sqrt(400)
    else:
        assert result.interval.low <= TRUTH[measure] <= result.interval.high
    assert (result.method, result.measure, result.seed) == (method, measure, 1)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["estimate"] == result.estimate
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.estimate = 0


@every_method
def test_plots(method, measure):
    figure = run(method, measure).plot()
    assert all(ax.has_data() and ax.get_xlabel() for ax in figure.axes)
    plt.close(figure)


@every_pair
def test_threads_do_not_change_a_bit(method, measure):
    assert run(method, measure, workers=3) == run(method, measure)


@every_method
def test_the_seed_repeats_a_run_and_global_state_is_untouched(method, measure):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first = run(method, measure, rng=np.random.default_rng(5))
    assert run(method, measure, rng=first.seed) == first
    assert (
        run(method, measure, rng=first.seed + 1).to_dict() | {"seed": first.seed} != first.to_dict()
    )
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@every_pair
def test_counts_every_sample_and_never_reads_the_answer(method, measure):
    model, drawn, lock = make_model(method), [0], threading.Lock()
    model.exact_loss = model.truth = property()  # unusable, were a method to look
    if isinstance(model, nr.CompiledModel):
        losses = model._losses

        def counted(x, ends, z):
            with lock:
                drawn[0] += z.shape[1]
            return losses(x, ends, z)

        model._losses = counted
    else:

        def count(function):
            def counted(*arguments):
                output = function(*arguments)
                with lock:
                    drawn[0] += output.size
                return output

            return counted

        model._inner = count(model._inner)
        model.transition = dataclasses.replace(model.transition, loss=count(model.transition.loss))
    result = run(method, measure, model, budget=12_347, workers=2)
    assert 0 < drawn[0] == result.samples_used <= 12_347


@every_pair
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1.0), (0.0, 2.0**-30), (-(2.0**32), 2.0**30)])
def test_moves_with_the_loss(method, measure, shift, scale):
    plain, moved = run(method, measure), run(method, measure, shift=shift, scale=scale)
    in_money = measure in ("value_at_risk", "expected_shortfall")
    unit = scale if in_money else scale**2 if measure == "central_moment" else 1
    ends = [
        (value - shift * in_money) / unit for value in (moved.estimate, *(moved.interval or ()))
    ]
    assert ends == pytest.approx([plain.estimate, *(plain.interval or ())], abs=2e-3)


@every_pair
def test_a_budget_that_is_too_small_names_one_that_works(method, measure):
    with pytest.raises(nr.BudgetError, match="too small") as refusal:
        run(method, measure, budget=1)
    assert str(refusal.value.needed) in str(refusal.value)
    assert_finite(run(method, measure, budget=refusal.value.needed))


@every_pair
def test_a_constant_loss_is_found(method, measure):
    if method == "green":
        pytest.skip("a loss without noise has no transition density")
    result = run(method, measure, make_model(method, shift=3, spread=0, noise=0))
    expected = {"loss_probability": 1, "central_moment": 0}.get(measure, 3)
    assert_finite(result)
    assert result.estimate == pytest.approx(expected, abs=1e-6)


@every_method
@pytest.mark.parametrize(
    "shape", [{"noise": 0}, {"spread": 0}, {"cap": 1}, {"cap": 1, "noise": 0}], ids=str
)
def test_awkward_losses_give_a_finite_answer(method, measure, shape):
    if method == "green" and shape.get("noise") == 0:
        pytest.skip("a loss without noise has no transition density")
    assert_finite(run(method, measure, make_model(method, **shape), threshold=1))


@pytest.mark.parametrize("method", [name for name, kind in PAIRS if kind == "loss_probability"])
@pytest.mark.parametrize(("threshold", "expected"), [(1e3, 0), (-1e3, 1), (1e200, 0), (-1e200, 1)])
def test_a_threshold_beyond_all_losses(method, threshold, expected):
    result = run(method, "loss_probability", threshold=threshold)
    assert result.estimate == pytest.approx(expected, abs=1e-9)
    assert result.interval is None or result.interval.high > result.interval.low or result.warnings


@every_method
def test_a_faulty_model_stops_the_run(method, measure):
    with pytest.raises(nr.ModelError, match=r"(inner|transition\.loss) returned nan in scenario"):
        run(method, measure, make_model(method, shift=math.nan))


@pytest.mark.parametrize("method", [name for name, kind in PAIRS if kind == "value_at_risk"])
def test_several_levels_share_the_budget(method):
    chosen = nr.methods.Rounded(precision=0.1) if method == "rounded" else method
    low, high = nr.value_at_risk(
        make_model(method), [0.6, 0.9], budget=40_000, method=chosen, rng=1
    )
    assert (low.level, high.level) == (0.6, 0.9) and low.estimate < high.estimate
    assert high.samples_used <= 40_000


def test_a_method_that_does_not_fit_lists_those_that_do():
    with pytest.raises(ValueError, match=r"'adaptive' does not estimate value_at_risk.*guided"):
        nr.value_at_risk(make_model("adaptive"), method="adaptive")
    with pytest.raises(ValueError, match=r"'green' needs .* transition") as refusal:
        nr.value_at_risk(make_model("green", noise=0), method="green")
    assert "green" not in str(refusal.value).partition("use:")[2]
    with pytest.raises(ValueError, match=r"'magic' is unknown.*standard"):
        nr.value_at_risk(make_model("magic"), method="magic")
