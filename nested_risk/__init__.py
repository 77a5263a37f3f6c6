"""Nested Monte Carlo risk: VaR, expected shortfall and loss probabilities, with intervals."""

import importlib as _importlib
import typing as _typing

from nested_risk import methods
from nested_risk._api import (
    central_moment,
    expectation,
    expected_shortfall,
    loss_probability,
    value_at_risk,
)
from nested_risk._density import Density, loss_density
from nested_risk._study import Study, replicate
from nested_risk.core._compiled_model import CompiledModel
from nested_risk.core._errors import BudgetError, ModelError, ReliabilityWarning
from nested_risk.core._model import Model, Transition
from nested_risk.core._result import Interval, Result

# Portfolios and their readers load on first use, so a program with its own model starts sooner.
if _typing.TYPE_CHECKING:
    from nested_risk import examples
    from nested_risk.portfolio._book import Portfolio
    from nested_risk.portfolio._files import read_portfolio
    from nested_risk.portfolio._grids import InputError
    from nested_risk.portfolio._instruments import Position
    from nested_risk.portfolio._market import Asset
else:
    _HOMES = {
        "Portfolio": "_book",
        "read_portfolio": "_files",
        "InputError": "_grids",
        "Position": "_instruments",
        "Asset": "_market",
    }

    def __getattr__(name: str) -> object:
        if name == "examples":
            return _importlib.import_module("nested_risk.examples")
        if name in _HOMES:
            return getattr(_importlib.import_module(f"nested_risk.portfolio.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'nested_risk' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Asset",
    "BudgetError",
    "CompiledModel",
    "Density",
    "InputError",
    "Interval",
    "Model",
    "ModelError",
    "Portfolio",
    "Position",
    "ReliabilityWarning",
    "Result",
    "Study",
    "Transition",
    "central_moment",
    "examples",
    "expectation",
    "expected_shortfall",
    "loss_density",
    "loss_probability",
    "methods",
    "read_portfolio",
    "replicate",
    "value_at_risk",
]
