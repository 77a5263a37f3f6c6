"""Width and coverage of the default method on books of listed options, hedged or not.

A run takes about two seconds, and `--runs` sets how many each of the four books gets.
"""

import argparse
import itertools
import math

import nested_risk as nr
from benchmarks._books import listed_book, true_value_at_risk
from benchmarks._store import Cell, Table, store
from nested_risk._running import DEFAULT_BUDGET

LEVEL = 0.99
CONFIDENCE = 0.9
REPLICATIONS = 100


def measured(hedged: bool, days: int, replications: int, seed: int) -> dict[str, Cell]:
    terms = listed_book(days=days, hedged=hedged)
    truth = true_value_at_risk(terms, LEVEL)
    study = nr.replicate(
        nr.value_at_risk,
        terms.portfolio(),
        LEVEL,
        true_value=truth,
        methods="guided",
        budgets=DEFAULT_BUDGET,
        replications=replications,
        confidence_level=CONFIDENCE,
        rng=seed,
        workers=1,
    )
    row = study.table.iloc[0]
    return {
        "book": "delta-hedged" if hedged else "unhedged",
        "days": days,
        "true VaR": f"{truth:,.0f}",
        "runs": replications,
        "relative RMSE": math.sqrt(row["mse"]) / truth,
        "width ratio": float(row["width"] / truth),
        "coverage": float(row["coverage"]),
        "warned": float(row["warned"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=REPLICATIONS)
    replications = parser.parse_args().runs
    cases = itertools.product((False, True), (1, 10))
    rows = [measured(*case, replications, seed) for seed, case in enumerate(cases)]
    error = math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / replications)
    pooled = sum(float(row["coverage"] or 0) for row in rows) / len(rows)
    table = Table(
        "200 calls and puts on 20 underlyings",
        f"The default method's {CONFIDENCE:.0%} intervals for the {LEVEL:.0%} VaR, at the default "
        f"budget of {DEFAULT_BUDGET:,}. The options are long and short, with strikes within 20% of "
        "the spot and one to twelve months to run. The underlyings share one factor, so the true "
        "VaR follows by convolution and quadrature from Black and Scholes's formula.",
        rows,
        "The width ratio is the mean width of the interval over the true VaR. The standard error "
        f"of one coverage is about {error:.3f}; the four together have {pooled:.3f} ± "
        f"{error / 2:.3f}. The last column is the share of runs that warned.",
    )
    store("listed_books", "Books of listed options", [table])


if __name__ == "__main__":
    main()
