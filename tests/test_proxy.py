"""A proxy finds the right terms, keeps them in its file, and is honest about its errors."""

import io
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import nested_risk as nr

pytestmark = pytest.mark.filterwarnings("error::nested_risk.ReliabilityWarning")
STORED = Path(__file__).parent / "stored" / "proxy_v1.json"


def scenarios(n, seed):
    rng = np.random.default_rng(seed)
    columns = {"spot": rng.uniform(80, 120, n), "rate": rng.uniform(0, 0.05, n)}
    return pd.DataFrame(columns | {"state": rng.choice(["storm", "calm", "boom"], n)})


def truth(x):
    return 0.01 * x.spot**2 - 4 * x.spot * x.rate + (x.state == "storm") * (0.5 * x.spot - 30)


def valued(n, seed, error):
    x = scenarios(n, seed)
    noise = error * np.random.default_rng([seed, 1]).standard_normal(n)
    return x.assign(loss=truth(x) + noise, standard_error=error)


@pytest.fixture(scope="module")
def exact():
    return nr.fit_proxy(valued(300, 1, 0.0))


def test_an_exact_polynomial_is_recovered_with_named_terms_in_the_users_units():
    x = scenarios(200, 1)[["spot", "rate"]]
    terms = nr.fit_proxy(x.assign(loss=3 + 0.01 * x.spot**2 - 4 * x.spot * x.rate)).terms
    expected = {"constant": 3, "spot^2": 0.01, "spot * rate": -4}
    assert set(expected) <= set(terms.term) and terms.degree.max() == 2
    for term, coefficient in zip(terms.term, terms.coefficient, strict=True):
        assert coefficient == pytest.approx(expected.get(term, 0), abs=1e-7)


def test_every_form_of_scenarios_gives_the_same_prediction(exact):
    x = scenarios(50, 2)
    found = exact.predict(x)
    np.testing.assert_allclose(found, truth(x))
    codes = x.assign(state=x.state.map({"boom": 0, "calm": 1, "storm": 2})).to_numpy()
    shuffled = x.iloc[:, ::-1].assign(note="text").astype({"state": "category"})
    for form in (shuffled, x.to_dict("list"), codes, codes.tolist()):
        assert np.array_equal(exact.predict(form), found)
    assert np.array_equal(pickle.loads(pickle.dumps(exact))(codes), found)
    assert exact.predict(x.iloc[3]) == pytest.approx(found[3])
    assert exact.predict(x[:0]).shape == (0,)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"spot": 100, "state": "calm"}, "one column 'rate'"),
        ({"spot": np.nan, "rate": 0, "state": "calm"}, "'spot' is not a finite number"),
        ({"spot": 100, "rate": 0, "state": "flood"}, "'flood'"),
        ([[100, 0, 0.5]], "number of a level"),
        (np.ones((4, 2)), r"shape \(n, 3\)"),
    ],
)
def test_wrong_scenarios_are_refused(exact, x, message):
    with pytest.raises(ValueError, match=message):
        exact.predict(x)


def test_a_proxy_adapts_to_a_models_order_of_columns_and_codes(exact):
    x = scenarios(50, 2).query("state != 'boom'")
    array = np.column_stack([x.state == "calm", np.ones(len(x)), x.rate, x.spot])
    adapted = exact._for_columns(["state", "other", "rate", "spot"], {0: ["storm", "calm"]})
    np.testing.assert_allclose(adapted(array), truth(x))


def test_every_form_of_results_gives_the_same_proxy(tmp_path):
    table = valued(200, 3, 1.0).drop(columns="standard_error")
    table.insert(0, "scenario", [f"{k:03}" for k in range(200)])
    factors, results = table.drop(columns="loss"), table[["scenario", "loss"]]
    table.to_csv(tmp_path / "both.csv")
    paths = pd.concat([table.assign(loss=table.loss + step) for step in (1, -1)])
    values = table.assign(value=500 - table.loss, seed=np.arange(200)).drop(columns="loss")
    expected = nr.fit_proxy(table)(factors)
    for proxy in (
        nr.fit_proxy(tmp_path / "both.csv"),
        nr.fit_proxy(io.StringIO(table.to_csv(sep=";", decimal=",", index=False))),
        nr.fit_proxy(results[::-1], factors),
        nr.fit_proxy(nr.read_results(table, table)),
        nr.fit_proxy(paths),
        nr.fit_proxy(values, value_today=500),
        nr.fit_proxy(table.assign(remark=np.nan), factors=["spot", "rate", "state"]),
    ):
        assert proxy.names == ("spot", "rate", "state")
        np.testing.assert_allclose(proxy(factors), expected)


def test_units_origins_and_needless_factors_change_nothing():
    table = valued(500, 4, 1.0)
    moved = table.assign(
        spot=1e6 + table.spot, rate=1e-9 * table.rate, loss=1e9 * table.loss + 1e12
    )
    expected = nr.fit_proxy(table)(table)
    np.testing.assert_allclose((nr.fit_proxy(moved)(moved) - 1e12) / 1e9, expected, rtol=1e-7)
    table = valued(500, 4, 0.0)
    padded = table.assign(flat=0.1, copy=2 * table.spot)
    np.testing.assert_allclose(nr.fit_proxy(padded).predict(padded), table.loss)


def test_uneven_noise_in_many_factors_admits_few_useless_terms():
    rng = np.random.default_rng(5)
    x = rng.standard_normal((4000, 8))
    y = x[:, 0] + x[:, 1] * x[:, 2] + np.exp(0.5 * x[:, 3]) * rng.standard_normal(4000)
    proxy = nr.fit_proxy(pd.DataFrame({"loss": y}), x)
    assert {"x0", "x1 * x2"} <= set(proxy.terms.term)
    assert len(proxy.terms) < 0.16 * 165  # what AIC would admit from the cubic alone
    limited = nr.fit_proxy(pd.DataFrame({"loss": y}), x, max_terms=2).terms
    assert list(limited.term) == ["constant", "x0"]


def test_precise_scenarios_count_for_more():
    rng = np.random.default_rng(6)
    x, paths = rng.uniform(-1, 1, 400), np.tile([1, 10_000], 200)
    table = pd.DataFrame(
        {"x": x, "loss": x + rng.standard_normal(400) / paths**0.5, "paths": paths}
    )
    proxy = nr.fit_proxy(table, max_degree=1)
    # Equal weights would give a standard error of 0.06, and the best weights 0.0012.
    assert proxy.terms.coefficient[1] == pytest.approx(1, abs=0.01)


def test_results_that_the_factors_do_not_explain_are_reported():
    x = np.tile(np.arange(50.0), 2)
    with pytest.warns(nr.ReliabilityWarning, match="constant"):
        nr.fit_proxy(pd.DataFrame({"x": x, "loss": np.repeat([1, -1], 50)}))
    assert nr.fit_proxy(pd.DataFrame({"x": x, "loss": 0.1})).predict([7]) == [0.1]


def test_a_model_is_fitted_within_its_budget_and_alike_on_any_threads():
    drawn = []

    def inner(x, m, rng):
        drawn.append(len(x) * m)
        return x**2 + rng.standard_normal((len(x), m))

    model = nr.Model(lambda n, rng: rng.standard_normal(n), inner)
    proxy = nr.fit_proxy(model, budget=5000, rng=1, workers=1)
    assert 4800 < sum(drawn) == proxy.diagnostics["samples_used"] <= 5000
    assert proxy.terms.equals(nr.fit_proxy(model, budget=5000, rng=1, workers=2).terms)
    square = proxy.terms.set_index("term").loc["x0^2"]
    assert abs(square.coefficient - 1) < 4 * square.standard_error
    with pytest.raises(ValueError, match="another rng"):
        proxy.validate(model, budget=10_000, rng=1)
    with pytest.raises(nr.BudgetError):
        nr.fit_proxy(model, budget=50)


def test_a_table_of_scenarios_is_valued_whole():
    model = nr.Model(scenarios(150, 7), lambda x, m, rng: np.tile(truth(x), (m, 1)).T, check=False)
    proxy = nr.fit_proxy(model, budget=1000)
    assert proxy.diagnostics["n_scenarios"] == 150
    np.testing.assert_allclose(proxy(scenarios(9, 8)), truth(scenarios(9, 8)))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table[:5], {}, "20 scenarios"),
        (lambda table: table[["loss"]], {}, "risk factors"),
        (lambda table: nr.read_results(table), {}, "risk factors"),
        (lambda table: table.assign(name=[f"s{k}" for k in table.index]), {}, "'name' is text"),
        (lambda table: table.assign(loss=table.loss.mask(table.index == 3)), {}, "failed"),
        (lambda table: table, {"budget": 1000}, "goes with a model"),
        (lambda table: table, {"factors": ["spt"]}, "'spt'"),
        (lambda table: table, {"max_degree": 40}, "at most 12"),
    ],
)
def test_what_cannot_be_fitted_is_refused(change, options, message):
    with pytest.raises(ValueError, match=message):
        nr.fit_proxy(change(valued(120, 9, 1.0)), **options)


def test_validation_sees_only_noise_in_an_exact_proxy(exact):
    table = valued(200, 10, 0.5)
    found = exact.validate(table)
    np.testing.assert_allclose(found.errors["z"], (truth(table) - table.loss) / 0.5, atol=1e-7)
    overall = found.summary.loc["all"]
    assert overall.noise == 0.5 and overall.rmse == pytest.approx(0.5, abs=4 * 0.5 / 400**0.5)
    assert list(found.summary.scenarios) == [200, 20, 20] and not found.warnings
    plt.close(found.plot())


def test_validation_finds_an_error_that_lies_in_the_tail_alone(exact):
    table = valued(200, 11, 0.5)
    table["loss"] += 5 * (truth(table) > truth(table).quantile(0.9))
    with pytest.warns(nr.ReliabilityWarning, match="in the tail"):
        tail = exact.validate(table).summary.loc["tail by proxy"]
    assert tail.mean_error == pytest.approx(-5, abs=4 * 0.5 / 20**0.5)


def test_validation_warns_of_what_it_cannot_judge(exact):
    with pytest.warns(nr.ReliabilityWarning, match="more paths"):
        exact.validate(valued(50, 12, 30.0))
    with pytest.warns(nr.ReliabilityWarning, match="state no noise"):
        exact.validate(valued(50, 12, 0.5).drop(columns="standard_error"))


def test_extrapolation_is_named(exact):
    x = scenarios(40, 13)
    x.loc[[3, 5], "spot"] = 130
    assert list(np.flatnonzero(exact.outside(x))) == [3, 5]
    with pytest.warns(nr.ReliabilityWarning, match="extrapolates in 2 of 40.*'spot'"):
        exact.predict(x)
    with pytest.warns(nr.ReliabilityWarning, match="extrapolates in 2 of 40"):
        found = exact.validate(x.assign(loss=truth(x), standard_error=0))
    assert found.summary.outside["all"] == 2


def test_a_saved_proxy_is_the_same_proxy(exact, tmp_path):
    exact.save(tmp_path / "proxy.json")
    text = (tmp_path / "proxy.json").read_text(encoding="utf-8")
    (tmp_path / "windows.json").write_text(text, encoding="utf-8-sig", newline="\r\n")
    x = scenarios(50, 14)
    for name in ("proxy.json", "windows.json"):
        loaded = nr.load_proxy(tmp_path / name)
        assert np.array_equal(loaded.predict(x), exact.predict(x))
        assert loaded.terms.equals(exact.terms) and loaded.diagnostics == exact.diagnostics


def test_a_file_of_version_1_opens():
    proxy, x = nr.load_proxy(STORED), scenarios(50, 15)
    np.testing.assert_allclose(proxy.predict(x), truth(x))
    assert "spot * state[storm]" in set(proxy.terms.term)
    assert proxy.outside({"spot": 130, "rate": 0.02, "state": "calm"}).all()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content.update(version=2), "version 2"),
        (lambda content: content.pop("format"), "not a file"),
        (lambda content: content.pop("region"), "'region' is missing"),
        (lambda content: content["terms"][1].update(coefficient=None), "finite"),
        (lambda content: content["terms"][1].update(powers=[[-1, 1]]), "input"),
        (lambda content: content["terms"].append(content["terms"][0]), "none twice"),
        (lambda content: content["inputs"][0].update(scale=0), "scale"),
    ],
)
def test_a_damaged_file_is_refused(damage, message, tmp_path):
    content = json.loads(STORED.read_text(encoding="utf-8"))
    damage(content)
    (tmp_path / "proxy.json").write_text(json.dumps(content))
    with pytest.raises(nr.InputError, match=message):
        nr.load_proxy(tmp_path / "proxy.json")


def test_a_proxy_guides_an_expectation_whose_model_orders_its_columns_otherwise(exact):
    def outer(n, rng):
        return scenarios(n, rng)[["state", "rate", "spot"]]

    def inner(x, m, rng):
        return truth(x).to_numpy()[:, None] + rng.standard_normal((len(x), m))

    model, method = nr.Model(outer, inner, as_frame=True), nr.methods.Guided(surrogate=exact)
    result = nr.expectation(model, np.square, method=method, budget=5000, rng=1)
    squares = truth(scenarios(1_000_000, 3)) ** 2
    error = np.hypot(result.standard_error, squares.std() / 1000)
    assert abs(result.estimate - squares.mean()) < 4 * error
