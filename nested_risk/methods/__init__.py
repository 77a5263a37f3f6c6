"""The methods, as objects whose options can be set."""

import importlib as _importlib
import typing as _typing

from nested_risk.core._method import Method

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

# Each method's name and class. Its module has the same name, and loads on first use.
_CLASSES = {
    "guided": "Guided",
    "standard": "Standard",
    "jackknife": "Jackknife",
    "screening": "Screening",
    "threshold": "Threshold",
    "sequential": "Sequential",
    "adaptive": "Adaptive",
    "ocba": "OCBA",
    "regression": "Regression",
    "kernel": "Kernel",
    "kernel_ridge": "KernelRidge",
    "kriging": "Kriging",
    "green": "Green",
    "kernel_quantile": "KernelQuantile",
    "bounds": "Bounds",
    "multilevel": "Multilevel",
    "unbiased": "Unbiased",
    "anova": "Anova",
    "rounded": "Rounded",
}
# The methods that can be asked for by name. `Rounded` cannot, since it needs a precision.
_NAMES = tuple(name for name in _CLASSES if name != "rounded")


def _load(name: str) -> type[Method]:
    kind: type[Method] = getattr(_importlib.import_module(f"{__name__}._{name}"), _CLASSES[name])
    return kind


if _typing.TYPE_CHECKING:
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
else:

    def __getattr__(attribute: str) -> object:
        for name, kind in _CLASSES.items():
            if kind == attribute:
                return _load(name)
        raise AttributeError(f"module {__name__!r} has no attribute {attribute!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
