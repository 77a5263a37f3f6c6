"""American options against QuantLib, today and at the horizon, and implied volatilities."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import nested_risk as nr
from nested_risk.portfolio._implied import implied_volatility
from nested_risk.portfolio._instruments import VANILLA, FieldError

TODAY, DAY_COUNT = ql.Date(4, 1, 2027), ql.Actual360()
KINDS = {"american_call": ql.Option.Call, "american_put": ql.Option.Put}
RATES = [(0.05, 0.0), (0.05, 0.02), (0.01, 0.08), (0.15, 0.15), (0.0, 0.03), (-0.01, 0.0)]
ASSET = nr.Asset("A", 100, 0.3, dividend_yield=0.03)


def quantlib(kind, spot, strike, days, volatility, rate, dividend_yield):
    ql.Settings.instance().evaluationDate = TODAY
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, DAY_COUNT))
        for r in (dividend_yield, rate)
    )
    surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, DAY_COUNT)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, ql.BlackVolTermStructureHandle(surface)
    )
    payoff = ql.PlainVanillaPayoff(KINDS[kind], strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + days))
    if min(rate, dividend_yield) < 0:
        option.setPricingEngine(ql.BinomialVanillaEngine(process, "lr", 401))
    else:
        engine = ql.QdFpAmericanEngine
        option.setPricingEngine(engine(process, engine.accurateScheme()))
    return option.NPV()


def book(position, asset=ASSET, horizon=10 / 360, rate=0.05):
    return nr.Portfolio([position], [asset], horizon=horizon, rate=rate)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("rate", "dividend_yield"), RATES)
def test_values_today_and_at_the_horizon(kind, rate, dividend_yield):
    spots = np.array([60.0, 85.0, 97.0, 112.0, 150.0])
    for volatility, days in itertools.product((0.08, 0.3, 1.0), (12, 200, 1080)):
        asset = nr.Asset("A", 100, volatility, dividend_yield=dividend_yield)
        held = book(nr.Position("A", kind, 1, 105, days / 360), asset, rate=rate)
        law = (volatility, rate, dividend_yield)
        assert held.value == pytest.approx(quantlib(kind, 100, 105, days, *law), abs=1e-4 * 100)
        expected = [quantlib(kind, spot, 105, days - 10, *law) for spot in spots]
        assert (np.abs(held.value - held.exact_loss(spots) - expected) < 1e-4 * spots).all()


@pytest.mark.parametrize("kind", KINDS)
def test_values_when_the_volatility_has_moved(kind):
    held = book(nr.Position("A", kind, 1, 105, 1, volatility=0.25), replace(ASSET, vol_of_vol=1.5))
    assert held.scenario_columns == ("A", "A volatility ratio")
    x = np.array(list(itertools.product((70, 88, 100, 135), (0.1, 0.55, 0.93, 1.7, 8.0))))
    expected = [quantlib(kind, spot, 105, 350, 0.25 * ratio, 0.05, 0.03) for spot, ratio in x]
    assert (np.abs(held.value - held.exact_loss(x) - expected) < 1e-4 * x[:, 0]).all()


def test_nobody_exercises_before_the_horizon():
    deep = nr.Position("A", "american_put", 1, 200, 0.5)
    running, matured = book(deep, horizon=0.25), book(deep, horizon=0.75)
    assert running.value == matured.value == pytest.approx(100)
    assert running.exact_loss([90.0]) == pytest.approx(100 - 110)
    assert "none is exercised" in running.assumptions[0]
    european = book(replace(deep, type="put"), horizon=0.75)
    draws = [each.outer(50, np.random.default_rng(1)) for each in (matured, european)]
    assert np.array_equal(*draws)


def test_cases_that_cannot_be_valued_are_refused():
    put = nr.Position("A", "american_put", 1, 100, 1)
    jumpy = replace(ASSET, jump_intensity=1, jump_sd=0.1)
    with pytest.raises(FieldError, match="its price jumps"):
        book(put, jumpy)
    with pytest.raises(FieldError, match="both negative"):
        book(put, replace(ASSET, dividend_yield=-0.03), rate=-0.01)
    never_early = replace(jumpy, dividend_yield=0)
    calls = [book(replace(put, type=kind), never_early) for kind in ("call", "american_call")]
    assert calls[0].value == calls[1].value


@pytest.mark.parametrize("kind", VANILLA)
def test_an_implied_volatility_gives_back_the_price(kind):
    for strike, years, volatility in itertools.product((50, 95, 140), (0.01, 2), (0.05, 0.4, 3)):
        position = nr.Position("A", kind, 1, strike, years)
        price = book(replace(position, volatility=volatility)).value
        implied = implied_volatility(position, price, ASSET, 0.05)
        assert book(replace(position, volatility=implied)).value == pytest.approx(price, abs=2e-5)
        if strike == 95 and volatility > 0.05:
            assert implied == pytest.approx(volatility, rel=1e-6)


def test_a_price_on_its_lower_bound_takes_the_underlyings_volatility_if_that_fits():
    put = nr.Position("A", "american_put", 1, 200, 0.1)
    assert implied_volatility(put, 100, ASSET, 0.05) == 0.3
    assert implied_volatility(put, 99.996, ASSET, 0.05, rounding=0.005) == 0.3
    assert 0 < implied_volatility(replace(put, strike=110), 10, ASSET, 0.05) < 0.3


@pytest.mark.parametrize(
    ("kind", "years", "price", "message"),
    [
        ("american_put", 1, 19.9, "below 20,"),
        ("put", 1, 17, f"below {120 * math.exp(-0.05) - 100 * math.exp(-0.03):.6g}"),
        ("call", 1, -1, "below 0,"),
        ("call", 1, 450, f"not below {100 * math.exp(-0.03):.6g}"),
        ("call", 0.01, 50, "above 500%"),
        ("call", 0, 1, "matures today"),
        ("call", 1, math.nan, "finite"),
        ("digital_call", 1, 0.5, "no volatility follows"),
    ],
)
def test_prices_that_imply_no_volatility(kind, years, price, message):
    with pytest.raises(FieldError, match=message) as caught:
        implied_volatility(nr.Position("A", kind, 1, 120, years), price, ASSET, 0.05)
    assert caught.value.field == "price"
