"""Nested Monte Carlo risk: VaR, expected shortfall and loss probabilities, with intervals."""

from nested_risk import examples, methods
from nested_risk._api import (
    central_moment,
    expectation,
    expected_shortfall,
    loss_probability,
    value_at_risk,
)
from nested_risk._study import Study, replicate
from nested_risk.core._compiled_model import CompiledModel
from nested_risk.core._errors import BudgetError, ModelError, ReliabilityWarning
from nested_risk.core._model import Model, Transition
from nested_risk.core._result import Interval, Result
from nested_risk.portfolio._files import read_portfolio
from nested_risk.portfolio._grids import InputError

__all__ = [
    "BudgetError",
    "CompiledModel",
    "InputError",
    "Interval",
    "Model",
    "ModelError",
    "ReliabilityWarning",
    "Result",
    "Study",
    "Transition",
    "central_moment",
    "examples",
    "expectation",
    "expected_shortfall",
    "loss_probability",
    "methods",
    "read_portfolio",
    "replicate",
    "value_at_risk",
]
