"""The ways to write a model, and what each owes its user under every method."""

import math
import pickle
import threading
import time
import warnings
from concurrent.futures import Executor, Future

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import nested_risk as nr
from nested_risk.core import _opening
from nested_risk.core._sampler import Sampler
from nested_risk.methods import _CLASSES, _load

pytestmark = pytest.mark.filterwarnings("ignore::nested_risk.ReliabilityWarning")

BUDGET = 12_000
ARGUMENTS = {
    "value_at_risk": 0.9,
    "expected_shortfall": 0.9,
    "loss_probability": 1.3,
    "expectation": np.square,
    "central_moment": 2,
}
NEED_MORE = {"green", "bounds"}  # a transition density, and shocks
every_method = pytest.mark.parametrize("method", [m for m in _CLASSES if m not in NEED_MORE])


def run(method, model, /, **options):
    measure = _load(method)._measures[0].name
    chosen = nr.methods.Rounded(precision=0.2) if method == "rounded" else method
    options = {"budget": BUDGET, "method": chosen, "rng": 1, "workers": 1} | options
    return getattr(nr, measure)(model, ARGUMENTS[measure], **options)


def outer(n, rng):
    return rng.standard_normal((n, 1))


def inner(x, m, rng):
    return x + rng.standard_normal((len(x), m))


def antithetic(x, m, rng):
    z = rng.standard_normal((len(x), (m + 1) // 2))
    return x + 3 * np.hstack([z, -z])[:, :m]


def regimes(n, rng):
    names = rng.choice(["calm", "stress", "crash"], n, p=[0.9, 0.099, 0.001])
    return pd.DataFrame({"move": rng.standard_normal(n), "regime": names})


def by_regime(x, m, rng):
    loss = x["move"] + x["regime"].map({"calm": 0, "stress": 1, "crash": 5})
    return loss.to_numpy()[:, None] + rng.standard_normal((len(x), m))


class Counted:
    """Wraps ``inner``, and notes the samples of each call."""

    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, x, m, rng):
        self.calls.append(len(x) * m)
        return self.function(x, m, rng)


class Elsewhere(Executor):
    """Is taken for another process, so everything is pickled on its way, but runs at once."""

    _max_workers = 2

    def submit(self, function, /, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


@every_method
def test_a_group_is_one_sample_that_costs_its_size(method):
    def thrice(x, m, rng):
        assert m == 3
        return inner(x, 1, rng) + np.array([-4.0, 0.0, 4.0])

    counted = Counted(thrice)
    options = {"check": False, "block_size": 6000}
    same = {}
    if method == "guided":  # more scenarios would be cut by block_size, and so drawn anew
        same = {"method": nr.methods.Guided(n_scenarios=BUDGET)}
    model = nr.Model(outer, counted, group=3, **options)
    grouped = run(method, model, budget=3 * BUDGET + 2, **same)
    plain = run(method, nr.Model(outer, inner, check=False, block_size=2000), **same)
    assert grouped.samples_used == sum(counted.calls) == 3 * plain.samples_used
    assert grouped.estimate == pytest.approx(plain.estimate)
    assert grouped.diagnostics["group"] == 3


@every_method
def test_a_small_budget_for_groups_names_one_that_works(method):
    model = nr.Model(outer, lambda x, m, rng: inner(x, m, rng).mean(axis=1), group=4)
    with pytest.raises(nr.BudgetError, match=r"budget of 3 is too small.*group of 4") as refusal:
        run(method, model, budget=3)
    assert run(method, model, budget=refusal.value.needed).samples_used <= refusal.value.needed


@every_method
def test_components_add_up_to_the_loss(method):
    def parts(x, m, rng):
        return inner(x, m, rng)[..., None] * [2.0, -1.0]

    split = run(method, nr.Model(outer, parts, components=["book", "hedge"], block_size=2000))
    assert split == run(method, nr.Model(outer, inner, block_size=2000))


@every_method
def test_frames_with_text_give_the_same_bits_on_any_workers(method):
    model = nr.Model(regimes, by_regime, as_frame=True, block_size=4000)
    with pytest.raises(nr.BudgetError) as refusal:
        run(method, model, budget=1)
    budget = refusal.value.needed
    alone = run(method, model, budget=budget)
    assert math.isfinite(alone.estimate) and run(method, model, budget=budget, workers=3) == alone


def test_a_rare_level_reaches_other_processes():
    model = nr.Model(regimes, by_regime, as_frame=True)
    for method in ("guided", "standard"):
        assert run(method, model, executor=Elsewhere()) == run(method, model)
    with Sampler(model, 1000, seed=1) as sampler:
        x = sampler.scenarios(20_000)
        assert sampler.names == ("move", "regime") and len(sampler.labels[1]) == 3
        assert set(sampler.factors(x)[:, 1]) == {0, 1, 2}


def test_inner_can_look_rows_up_by_the_index_of_a_frame():
    table = pd.DataFrame({"noise": [1.0, 1.0, 1.0]}, index=[10, 20, 30])
    losses = pd.Series([1.0, 2.0, 6.0], index=table.index)

    def look_up(x, m, rng):
        return np.tile(losses[x.index].to_numpy()[:, None], m)

    model = nr.Model(lambda n, rng: table.iloc[rng.integers(3, size=n)], look_up, as_frame=True)
    assert nr.value_at_risk(model, 0.9, method="standard", budget=5000, rng=1).estimate == 6


def test_methods_that_cannot_use_an_option_say_why():
    step = nr.Transition(lambda x, rng: x, lambda x, states: x - states.T, lambda s, rng: s)
    with pytest.raises(ValueError, match=r"'green' cannot use groups.*use: guided"):
        run("green", nr.Model(outer, inner, group=2, transition=step))
    with pytest.raises(ValueError, match="cannot use a table"):
        nr.loss_density(nr.Model(np.arange(100.0), inner))


def in_shocks(**options):
    return nr.Model.from_shocks(
        lambda z: z, lambda x, z: x + z[..., 0], outer_shocks=1, inner_shocks=1, **options
    )


@pytest.mark.parametrize("method", [name for name in _CLASSES if name != "green"])
def test_a_model_from_shocks_serves_every_method(method):
    cut = norm.isf(0.1)
    truth = {"value_at_risk": cut, "expected_shortfall": norm.pdf(cut) / 0.1, "central_moment": 1}
    truth |= {"loss_probability": norm.sf(1.3), "expectation": 1}
    model = in_shocks(block_size=4000)
    result = run(method, model, confidence_level=0.9999)
    # Without an interval: five standard errors of 400 exactly priced scenarios.
    reach = 5 * (0.3 if result.measure == "loss_probability" else 1.9) / math.sqrt(400)
    low, high = result.interval or (result.estimate - reach, result.estimate + reach)
    assert low <= truth[result.measure] <= high
    assert run(method, pickle.loads(cloudpickle.dumps(model)), confidence_level=0.9999) == result


def test_a_table_reaches_a_function_of_shocks_as_a_frame():
    def by_name(x, z):
        return (x["regime"] == "crash").to_numpy()[:, None] + 0 * z[..., 0]

    table = pd.DataFrame({"regime": ["calm", "crash"]})
    with Sampler(nr.Model.from_shocks(table, by_name, inner_shocks=1), 100) as sampler:
        assert sampler.moments(sampler.rows(), np.array([3, 5])).mean.tolist() == [0, 1]


def weighted_total(parts, weights):
    return np.einsum("imk,i->k", parts, weights)


@pytest.mark.parametrize("kind", ["plain", "grouped", "shocks"])
def test_components_are_reduced_block_by_block(kind):
    scale = np.arange(1000.0)
    sizes = []

    def parts(x, m):
        sizes.append(len(x) * m * len(scale))
        return np.tile(x, m)[..., None] * scale

    options = {"components": range(1000)}
    if kind == "shocks":
        options |= {"outer_shocks": 1, "inner_shocks": 1}
        model = nr.Model.from_shocks(lambda z: z, lambda x, z: parts(x, z.shape[1]), **options)
    else:
        group = 2 if kind == "grouped" else 1
        model = nr.Model(outer, lambda x, m, rng: parts(x, m), group=group, **options)
    x = np.arange(1500.0)[:, None]
    with Sampler(model, 10**8) as sampler:
        total = sum(sampler.map_components(x, 3, weighted_total, 2 * x[:, 0]))
        ragged = np.vstack(list(sampler.map_components(x[:9], np.arange(9), np.asarray)))
        assert sampler.used == 4500 + 36
    np.testing.assert_allclose(total, 6 * np.sum(x**2) * scale)
    np.testing.assert_array_equal(ragged, np.repeat(x[:9], np.arange(9), axis=0) * scale)
    assert max(sizes) < 1.01 * 2**22


@every_method
def test_the_check_warns_under_every_method_and_is_paid_for(method):
    counted = Counted(antithetic)
    with pytest.warns(nr.ReliabilityWarning, match="group=2"):
        result = run(method, nr.Model(outer, counted))
    assert "group=2" in result.warnings[0]
    assert sum(counted.calls) == result.samples_used <= BUDGET
    assert 0 < result.diagnostics["check"]["samples"] <= 0.02 * BUDGET


def test_the_check_serves_the_density_and_can_be_skipped():
    assert "group=2" in nr.loss_density(nr.Model(outer, antithetic), budget=2e4, rng=1).warnings[0]
    for model in (nr.Model(outer, antithetic, check=False), nr.Model(outer, antithetic, group=2)):
        assert not any("group=2" in message for message in run("standard", model).warnings)


def test_the_check_leaves_a_budget_that_just_suffices():
    model = nr.Model(outer, inner)
    exact = nr.methods.Standard(n_scenarios=500, n_inner=20)
    assert nr.value_at_risk(model, 0.9, budget=10_000, method=exact, rng=1).n_scenarios == 500
    unchecked = nr.Model(outer, inner, check=False)
    options = {"method": "screening", "rng": 1}
    with pytest.raises(nr.BudgetError) as refusal:
        nr.value_at_risk(unchecked, 0.98, budget=1, **options)
    assert (
        len(nr.value_at_risk(model, [0.6, 0.98], budget=2 * refusal.value.needed, **options)) == 2
    )


def test_an_outer_that_reads_exactly_its_file_still_runs():
    rows = iter(range(500))
    model = nr.Model(lambda n, rng: [next(rows) for _ in range(n)], lambda x, m, rng: np.tile(x, m))
    exact = nr.methods.Standard(n_scenarios=500, n_inner=8)
    assert nr.value_at_risk(model, 0.9, method=exact, workers=1).estimate == 449


@pytest.mark.parametrize(("check", "seconds"), [(False, 0), (True, 0.06)])
def test_a_costly_inner_that_raises_is_not_called_again(check, seconds):
    def job(x, m, rng):
        time.sleep(seconds)
        raise RuntimeError("the engine is down")

    counted = Counted(job)
    with pytest.raises(nr.ModelError, match=r"engine is down.* scenario"):
        run("guided", nr.Model(outer, counted, check=check))
    assert len(counted.calls) == 1


def halves(x, m, rng):
    z = rng.standard_normal((len(x), m // 2))
    return np.hstack([z, -z])


@pytest.mark.parametrize(
    ("function", "options", "hint"),
    [
        (lambda x, m, rng: x[:, 0], {}, "mean of k paths, pass group=k"),
        (lambda x, m, rng: np.ones((len(x), m, 4)), {}, "Sum over the last axis.*components="),
        (lambda x, m, rng: np.ones((len(x), m, 1)), {}, "Drop the last axis"),
        (halves, {}, "m = 5 is odd.*group=2"),
        (lambda x, m, rng: halves(x, m, rng).reshape(len(x), m), {}, "m = 5 is odd.*group=2"),
        (lambda x, m, rng: np.ones((m, len(x))), {}, "Transpose"),
        (lambda x, m, rng: np.ones((len(x), 100)), {}, "pass group=100"),
        (lambda x, m, rng: np.ones(len(x) * m), {}, "reshape"),
        (lambda x, m, rng: x + x[:, 0], {}, "broadcast"),
        (lambda x, m, rng: x["rate"], {}, "as_frame=True"),
        (inner, {"components": ["a", "b"]}, "each of the 2 components"),
        (lambda x, m, rng: np.ones((2, len(x), m)), {"components": ["a", "b"]}, "last axis"),
        (by_regime, {"outer": regimes}, "as_frame=True"),
        (inner, {"as_frame": True}, "must return a DataFrame"),
        (lambda x, m, rng: x[:, 0], {"outer": regimes, "as_frame": True}, "x is a DataFrame"),
        (inner, {"outer": lambda n, rng: np.ones((2, n))}, "column_stack"),
        (inner, {"outer": lambda n, rng: np.ones((n, 12, 2))}, "Flatten"),
        (inner, {"outer": lambda n, rng: np.ones((250, 2))}, r"Model\(table, inner\)"),
    ],
)
def test_an_error_names_the_actual_mistake(function, options, hint):
    model = nr.Model(**({"outer": outer, "inner": function} | options))
    with pytest.raises(nr.ModelError, match=hint), Sampler(model, 1000) as sampler:
        sampler.nested(10, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": 0}, "group must be a whole number"),
        ({"as_frame": "yes"}, "True or False"),
        ({"components": "equity"}, "list of names"),
        ({"components": ["a", "a"]}, "all different"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nr.Model(outer, inner, **options)


def test_a_costly_model_gets_few_large_calls_side_by_side():
    meeting = threading.Barrier(4)
    met = threading.Event()

    def costly(x, m, rng):
        if not met.is_set() and threading.active_count() > 2:
            try:
                meeting.wait(0.2)
                met.set()
            except threading.BrokenBarrierError:
                meeting.reset()
        return inner(x, m, rng)

    counted = Counted(costly)
    result = run("guided", nr.Model(outer, counted), budget=10_000, workers=4)
    assert met.is_set()
    assert len(counted.calls) < result.samples_used / 40
    assert max(counted.calls) < result.samples_used / 16


def test_a_small_budget_does_not_shrink_the_calls_of_outer():
    sizes = []
    model = nr.Model(lambda n, rng: sizes.append(n) or outer(n, rng), inner, block_size=10)
    with Sampler(model, 2000) as sampler:
        sampler.scenarios(100_000)
    assert len(sizes) < 30 and sampler.n_scenarios == sum(sizes)


def test_the_user_is_told_when_scenarios_take_most_of_a_slow_run(monkeypatch):
    class Clock:
        """Moves only when scenarios are drawn, by a millisecond for each."""

        now = 0.0
        monotonic = staticmethod(time.monotonic)

        def perf_counter(self):
            return self.now

    def slow(n, rng):
        clock.now += n / 1000
        return outer(n, rng)

    clock = Clock()
    monkeypatch.setattr(_opening, "time", clock)
    monkeypatch.setattr("nested_risk.core._blocks.time", clock)
    monkeypatch.setattr("nested_risk.core._model.time", clock)
    with pytest.warns(UserWarning, match=r"Drawing [\d,]+ scenarios took .*n_scenarios"):
        told = run("guided", nr.Model(slow, inner))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Drawing")
        assert run("guided", nr.Model(outer, inner)) == told
