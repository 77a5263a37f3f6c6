"""Inner sampling as a competent NumPy user would write it: in place, in cache-sized blocks."""

import math

import numpy as np

from nested_risk.core._compiling import Floats

BLOCK = 2**15
RATE, HORIZON = 0.05, 1 / 52


def calls(
    spots: Floats, m: int, strikes: range, volatility: float, correlation: float = 0.0
) -> Floats:
    """Return each scenario's mean payoff of one-month calls, with these strikes on every stock."""
    (n, d), time, rng = spots.shape, 1 / 12 - HORIZON, np.random.default_rng(1)
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(d))
    root *= volatility * math.sqrt(time)
    forwards = spots.T * math.exp((RATE - volatility**2 / 2) * time)
    means, rows = np.empty(n), max(BLOCK // (m * d), 1)
    for start in range(0, n, rows):
        block = forwards[:, start : start + rows, None]
        z = rng.standard_normal((d, block.shape[1] * m))
        prices = np.multiply(z, root[0, 0], out=z) if d == 1 else root @ z
        prices = np.exp(prices, out=prices).reshape(d, -1, m)
        prices *= block
        total, payoff = np.zeros_like(prices), np.empty_like(prices)
        for strike in strikes:  # max(S - K, 0) = max(S, K) - K
            total += np.maximum(prices, strike, out=payoff)
        means[start : start + rows] = total.mean(axis=2).sum(axis=0) - d * sum(strikes)
    return means * math.exp(-RATE * time)


def asian(spots: Floats, m: int, fixings: int, strikes: range, volatility: float) -> Floats:
    """Return each scenario's mean payoff of one-year Asian calls whose fixings are all to come."""
    steps = np.diff(np.arange(1, fixings + 1) / fixings, prepend=HORIZON)
    drift, spread = (RATE - volatility**2 / 2) * steps, volatility * np.sqrt(steps)
    means, rng = np.empty(len(spots)), np.random.default_rng(1)
    for i, spot in enumerate(spots[:, 0]):
        paths = rng.standard_normal((m, fixings))
        paths *= spread
        paths += drift
        np.exp(np.cumsum(paths, axis=1, out=paths), out=paths)
        average = spot * paths.mean(axis=1)
        means[i] = sum(np.maximum(average - strike, 0).mean() for strike in strikes)
    return means * math.exp(-RATE * (1 - HORIZON))
