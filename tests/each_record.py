"""An example of each distribution and each function in the registries, so that none is missed."""

import numpy as np
from scipy import stats

from rodeprop._expression.distributions.registry import CONSTRUCTORS, DISTRIBUTIONS
from rodeprop._functions.libraries import resolve
from rodeprop._functions.registry import PUBLIC

KINDS = [name for name in DISTRIBUTIONS if name != "symbol"]
NUMERIC_KINDS = [name for name in KINDS if DISTRIBUTIONS[name].numeric]
FUNCTION_NAMES = list(dict.fromkeys(function.name for function in PUBLIC.values()))

_OTHER_PARAMETERS = {"dof": 5.0, "values": [1.0, 2.0, 2.0, 7.5], "frozen": stats.gamma(4, 1, 0.25)}


def parameters_of(kind):
    """Return valid parameters by name: a centre of 3, and then ever smaller widths."""
    return {
        key: _OTHER_PARAMETERS.get(key, 3.0 if place == 0 else 0.5**place)
        for place, key in enumerate(DISTRIBUTIONS[kind].parameters)
    }


def input_of(kind, factor=1.0, **options):
    """Make an input. Its first parameter is multiplied by a `factor`, which may be an array."""
    first, *rest = parameters_of(kind).values()
    first = first * factor if DISTRIBUTIONS[kind].numeric else first
    return CONSTRUCTORS[kind](first, *rest, **options)


def library_function(name):
    """Return NumPy's or SciPy's own function."""
    return resolve(PUBLIC[name].ufuncs[0])


def point_of(name):
    """Return arguments at which a function is smooth."""
    point = [0.5, 0.3, 0.9][: len(PUBLIC[name].arguments)]
    with np.errstate(invalid="ignore"):
        return point if np.isfinite(library_function(name)(*point)) else [x + 1 for x in point]
