"""The methods, as objects whose options can be set."""

from nested_risk.core._method import Method
from nested_risk.methods._adaptive import Adaptive
from nested_risk.methods._anova import Anova
from nested_risk.methods._bounds import Bounds
from nested_risk.methods._green import Green
from nested_risk.methods._guided import Guided
from nested_risk.methods._jackknife import Jackknife
from nested_risk.methods._kernel import Kernel
from nested_risk.methods._kernel_quantile import KernelQuantile
from nested_risk.methods._kernel_ridge import KernelRidge
from nested_risk.methods._kriging import Kriging
from nested_risk.methods._multilevel import Multilevel
from nested_risk.methods._ocba import OCBA
from nested_risk.methods._regression import Regression
from nested_risk.methods._rounded import Rounded
from nested_risk.methods._screening import Screening
from nested_risk.methods._sequential import Sequential
from nested_risk.methods._standard import Standard
from nested_risk.methods._threshold import Threshold
from nested_risk.methods._unbiased import Unbiased

__all__ = [
    "Adaptive",
    "Anova",
    "Bounds",
    "Green",
    "Guided",
    "Jackknife",
    "Kernel",
    "KernelQuantile",
    "KernelRidge",
    "Kriging",
    "Method",
    "Multilevel",
    "OCBA",
    "Regression",
    "Rounded",
    "Screening",
    "Sequential",
    "Standard",
    "Threshold",
    "Unbiased",
]

# The methods that can be asked for by name. `Rounded` cannot, since it needs a precision.
_KINDS: tuple[type[Method], ...] = (
    Guided,
    Standard,
    Jackknife,
    Screening,
    Threshold,
    Sequential,
    Adaptive,
    OCBA,
    Regression,
    Kernel,
    KernelRidge,
    Kriging,
    Green,
    KernelQuantile,
    Bounds,
    Multilevel,
    Unbiased,
    Anova,
)
_METHODS = {kind.name: kind for kind in _KINDS}
