"""One of SciPy's distributions with its parameters, as a value that compares, hashes and saves."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.inputs import new_key

LARGEST_WHOLE = 2.0**52
"""Past this, floats are about to skip whole numbers."""

_EXAMPLE = "such as scipy.stats.gamma(4, scale=0.25)"


class Frozen:
    """A frozen `scipy.stats` distribution of one variable, which has been checked.

    SciPy's own are equal if their names and parameters are. Any other equals only its copies.
    """

    def __init__(self, frozen: Any) -> None:
        _check_kind(frozen)
        self.family = frozen.dist
        unnamed = self.family.name == "Distribution"  # SciPy's default
        self.name = type(self.family).__name__ if unnamed else str(self.family.name)
        keys = _parameter_names(self.family)
        given = {"loc": 0, "scale": 1} | dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
        self.parameters = {key: _number(given[key], key, self.name) for key in keys}
        self._key: Any = new_key()
        if _is_scipys_own(self.family):
            self._key = self.name, *self.parameters.values()
        if fault := self._fault():
            raise InputError(fault)

    def _fault(self) -> str | None:
        with np.errstate(all="ignore"):
            valid = not np.isnan(self.standard().support()).any()
        if not (valid and math.isfinite(self.loc) and 0 < self.scale < math.inf):
            return f"the parameters of {self} are out of range; see SciPy's page on {self.name}"
        if self.discrete and abs(self.loc) > LARGEST_WHOLE:
            return f"the loc of {self} is too large for floats to tell its values apart"
        if self.is_scipys_own and self.name == "vonmises":
            return "SciPy's vonmises repeats along the whole line; use vonmises_line for one turn"
        # Otherwise its name, loc and scale would not say where it lies.
        if self.is_scipys_own and self.name == "levy_stable":
            shifted = self.parameters["alpha"] == 1 and self.parameters["beta"] and self.scale != 1
            if shifted or self.family.parameterization != "S1":
                return "levy_stable needs the parameterization S1, and a scale of 1 if alpha is 1"
        return None

    @classmethod
    def named(cls, name: Any, parameters: Any) -> "Frozen":
        """Build one of SciPy's own distributions from what `saved` gave, trusting none of it."""
        if (family := _family_named(name)) is None:
            raise InputError(f"scipy.stats has no distribution of one variable named {name!r}")
        keys = _parameter_names(family)
        needed = set(keys) - {"loc", "scale"}
        if not (isinstance(parameters, Mapping) and needed <= parameters.keys() <= set(keys)):
            raise InputError(f"the parameters of {name} are {', '.join(keys)}, not {parameters!r}")
        return cls(family(**{key: _number(x, key, name) for key, x in parameters.items()}))

    def saved(self) -> tuple[str, dict[str, float]]:
        """Return SciPy's name for it, and its parameters by keyword."""
        if not self.is_scipys_own:
            raise InputError(
                f"{self} cannot be saved by name, as this {type(self.family).__name__} is not one "
                "of the distributions of scipy.stats; pickle it instead"
            )
        return self.name, dict(self.parameters)

    @property
    def loc(self) -> float:
        return self.parameters["loc"]

    @property
    def scale(self) -> float:
        return self.parameters.get("scale", 1.0)

    @property
    def discrete(self) -> bool:
        return "scale" not in self.parameters

    def standard(self) -> Any:
        """Return SciPy's object for the same shape, with a `loc` of 0 and a `scale` of 1."""
        return self.family(**self._shapes)

    @cached_property
    def unmoved(self) -> "Frozen":
        """The same shape with no `loc` or `scale`, so that others can share its table."""
        moved = self.is_scipys_own and (self.loc, self.scale) != (0, 1)
        return Frozen.named(self.name, self._shapes) if moved else self

    @property
    def is_scipys_own(self) -> bool:
        return isinstance(self._key, tuple)

    @property
    def _shapes(self) -> dict[str, float]:
        return {key: x for key, x in self.parameters.items() if key not in ("loc", "scale")}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frozen) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> Any:
        return (Frozen.named, self.saved()) if self.is_scipys_own else super().__reduce__()

    def __repr__(self) -> str:
        listed = ", ".join(f"{key}={x:.15g}" for key, x in self.parameters.items())
        return f"{self.name}({listed})"


def _check_kind(given: Any) -> None:
    from scipy import stats

    families = stats.rv_continuous | stats.rv_discrete
    if isinstance(getattr(given, "dist", None), families):
        return
    if isinstance(given, families):
        name = given.name if _is_scipys_own(given) else f"{type(given).__name__}(...)"
        raise InputError(
            f"{name} is not frozen; call it with any parameters, as in {name}({given.shapes or ''})"
        )
    kind, modules = type(given).__name__, {base.__module__ for base in type(given).__mro__}
    if "scipy.stats._multivariate" in modules:
        raise InputError(
            f"{kind.removesuffix('_frozen').removesuffix('_gen')} is multivariate, and from_scipy "
            "takes one variable; for joint inputs use correlated, or from_samples on its draws"
        )
    if "scipy.stats._probability_distribution" in modules:
        raise InputError(
            f"{kind} is of SciPy's newer classes of distribution; from_scipy takes a classic "
            f"frozen one, {_EXAMPLE}"
        )
    raise InputError(f"from_scipy takes a frozen distribution, {_EXAMPLE}, not this {kind}")


def _family_named(name: Any) -> Any:
    from scipy import stats

    found = vars(stats).get(name) if type(name) is str else None
    return found if isinstance(found, stats.rv_continuous | stats.rv_discrete) else None


def _is_scipys_own(family: Any) -> bool:
    """Whether its name gives it back. Freezing makes a copy, so identity cannot tell."""
    own = _family_named(family.name)
    return type(own) is type(family) and (own.a, own.b) == (family.a, family.b)


def _parameter_names(family: Any) -> list[str]:
    from scipy import stats

    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]


def _number(value: Any, key: str, name: str) -> float:
    what = f"the parameter {key} of {name}"
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        raise InputError(f"{what} is an array; from_scipy makes one input, from single numbers")
    if isinstance(value, np.ndarray | np.generic):
        value = value.item()
    if type(value) not in (int, float):
        raise InputError(f"{what} must be a real number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{what} is too large for a float") from None
