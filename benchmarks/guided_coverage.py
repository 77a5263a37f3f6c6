"""Coverage of the default method on the nine example models. About 30 minutes on one core."""

import nested_risk as nr
from benchmarks._coverage import METHOD, coverage_row
from benchmarks._store import Table, store

LEVELS = {
    "five_calls": 0.99,
    "twenty_calls": 0.95,
    "gaussian": 0.99,
    "put": 0.99,
    "sixty_calls": 0.95,
    "quadratic": 0.975,
    "noisy_quadratic": 0.975,
    "product": 0.99,
    "scrambled": 0.99,
}
REPLICATIONS = {1e5: 1000, 5e5: 1000, 5e6: 150}


def main() -> None:
    rows = []
    for name, level in LEVELS.items():
        model = getattr(nr.examples, name)()
        for budget, replications in REPLICATIONS.items():
            count = replications // 3 if name == "sixty_calls" and budget > 1e5 else replications
            rows.append(
                coverage_row(name.replace("_", " "), model, level, budget, count, len(rows))
            )
    notes = (
        "Over 333, 150 and 50 runs the standard error is 0.016, 0.024 and 0.042, so a star in "
        "such a row can be chance."
    )
    store("guided_coverage", "Guided: coverage", [Table("The example models", METHOD, rows, notes)])


if __name__ == "__main__":
    main()
