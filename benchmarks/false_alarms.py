"""False alarms of the model check on sound models. About 3 minutes on one core."""

from typing import Any

import numpy as np

import nested_risk as nr
from benchmarks._models import hard_models
from benchmarks._store import Cell, Table, store
from benchmarks.habits import BUDGETS, findings, seeds
from nested_risk.core._compiling import Floats
from nested_risk.core._shock_model import ShockModel

CHECKS = 500  # of each model, at each budget
SOUND = (
    "five_calls",
    "twenty_calls",
    "sixty_calls",
    "put",
    "gaussian",
    "quadratic",
    "noisy_quadratic",
    "product",
    "scrambled",
    "insurer",
    "six_regimes",
)


def black_box(model: Any) -> nr.Model:
    """Let a model in shocks draw them from `rng`, as one that is checked would."""
    if not isinstance(model, ShockModel):
        return nr.Model(model.outer, model.inner)

    def inner(x: Floats, m: int, rng: np.random.Generator) -> Floats:
        z = rng.standard_normal((model.inner_shocks, len(x) * m))
        return model._losses(np.array(x), m * np.arange(1, len(x) + 1), z).reshape(len(x), m)

    return nr.Model(
        lambda n, rng: model._scenarios(rng.standard_normal((model.outer_shocks, n))), inner
    )


def main() -> None:
    models = {name.replace("_", " "): getattr(nr.examples, name)() for name in SOUND}
    rows: list[dict[str, Cell]] = []
    total = 0
    for name, model in (models | hard_models()).items():
        rows.append({"Model": name})
        checked = black_box(model)
        for budget in BUDGETS:
            cell = sum(len(row) for row in rows)
            alarms = sum(bool(findings(checked, budget, seed)) for seed in seeds(cell, CHECKS))
            rows[-1][f"Budget {budget:.0e}"] = alarms
            total += alarms
        print(*rows[-1].values(), sep=" | ", flush=True)
    method = (
        f"The number of alarms in {CHECKS:,} checks of a sound model. A run does not check a model "
        "in shocks, so here those are wrapped as NumPy functions that draw from `rng`."
    )
    notes = f"In all, {total} of {len(rows) * len(BUDGETS) * CHECKS:,} checks raised an alarm."
    store(
        "false_alarms",
        "The model check: false alarms",
        [Table("Sound models", method, rows, notes)],
    )


if __name__ == "__main__":
    main()
