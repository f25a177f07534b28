"""Refuse a function that expressions do not have, and say how to keep the uncertainty."""

import sys
from typing import Any

import numpy as np

from rodeprop._errors import OperationError

_SPELT_OUT = {
    "numpy.add.reduce": "np.sum(x, axis=0)",
    "numpy.average": "np.sum(w * x) / np.sum(w)",
    "numpy.cumsum": "np.tri(x.size) @ np.ravel(x)",
    "numpy.linalg.norm": "np.sqrt(np.sum(x**2))",
    "numpy.prod": "math.prod(np.ravel(x))",
    "numpy.std": "np.sqrt(np.mean((x - np.mean(x))**2))",
    "numpy.var": "np.mean((x - np.mean(x))**2)",
}
_FIRST_ORDER = {
    "numpy.linalg.inv": "uncertainties.unumpy.ulinalg.inv(rp.to_uncertainties(x))",
    "numpy.linalg.pinv": "uncertainties.unumpy.ulinalg.pinv(rp.to_uncertainties(x))",
}
_DRAWS = (
    "np.random.default_rng().multivariate_normal("
    "np.ravel(rp.propagate(x).mean), rp.covariance(x), 10_000).reshape(-1, *x.shape)"
)


def name_of(function: Any) -> str:
    """Return a function's full name. A ufunc may not know its module, which is then looked for."""
    if not isinstance(function, np.ufunc):
        return f"{function.__module__}.{function.__name__}"
    name = function.__name__
    for module in "numpy", "scipy.special":
        if getattr(sys.modules.get(module), name, None) is function:
            return f"{module}.{name}"
    return name


def unsupported(function: Any, method: str = "__call__") -> OperationError:
    """Return the error for a function, or for a method of a ufunc."""
    name = name_of(function) + ("" if method == "__call__" else f".{method}")
    refusal = f"{name} is not defined for expressions. To keep the uncertainty, write it with "
    if name in _SPELT_OUT:
        return OperationError(f"{refusal}the functions that are, as in `{_SPELT_OUT[name]}`")
    linear = _FIRST_ORDER.get(name)
    if method == "__call__" and "." in name and "d->d" in getattr(function, "types", ()):
        linear = f"np.vectorize(uncertainties.wrap({name}))(rp.to_uncertainties(x))"
    if linear:
        other = f"to first order, use `{linear}`"
    else:
        other = f"apply it to each of these Gaussian draws, and take their spread: `{_DRAWS}`"
    return OperationError(f"{refusal}arithmetic and the functions that are; or, {other}")
