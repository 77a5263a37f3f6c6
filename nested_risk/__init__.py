"""Nested Monte Carlo risk: VaR, expected shortfall and loss probabilities, with intervals."""

from nested_risk import examples, methods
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
from nested_risk.portfolio._book import Portfolio
from nested_risk.portfolio._files import read_portfolio
from nested_risk.portfolio._grids import InputError
from nested_risk.portfolio._instruments import Position
from nested_risk.portfolio._market import Asset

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
