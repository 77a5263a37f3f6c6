"""The methods, as objects whose options can be set."""

import importlib
import inspect
import pkgutil

from nested_risk.core._method import Method

__all__ = ["Method"]
_METHODS: dict[str, type[Method]] = {}

for _module in pkgutil.iter_modules(__path__):
    for _name, _kind in vars(importlib.import_module(f"{__name__}.{_module.name}")).items():
        if isinstance(_kind, type) and issubclass(_kind, Method) and "name" in vars(_kind):
            globals()[_name] = _kind
            __all__ += [] if _name in __all__ else [_name]
            if all(p.default is not p.empty for p in inspect.signature(_kind).parameters.values()):
                _METHODS[_kind.name] = _kind
