"""Tell a user who hands an expression to SciPy what to do, before SciPy fails in its own words."""

import sys
from types import FrameType
from typing import Any

from rodeprop._errors import OperationError

# These parts work on floats alone. Others, such as `cumulative_trapezoid`, take expressions.
_NEED_FLOATS = (
    "scipy.integrate._bvp", "scipy.integrate._ivp", "scipy.integrate._ode",
    "scipy.integrate._quadpack", "scipy.interpolate", "scipy.linalg._matfuncs",
    "scipy.optimize._lsq", "scipy.optimize._minimize",
    "scipy.optimize._minpack", "scipy.optimize._zeros", "scipy.stats._distn",
    "scipy.stats._multivariate",
)  # fmt: skip
_GO_BETWEENS = ("numpy.", "scipy._lib.")


def refuse_scipy(parts: tuple[str, ...] = _NEED_FLOATS) -> None:
    """Raise if the code that is handling an expression is in one of these parts of SciPy."""
    if "scipy" not in sys.modules:
        return
    frame: FrameType | None = sys._getframe(2)
    while frame and _module(frame).startswith(_GO_BETWEENS):
        frame = frame.f_back
    if frame and _module(frame).startswith(parts):
        raise OperationError(
            "SciPy's routines work on plain numbers, and an expression cannot become one without "
            "dropping its uncertainty. Put the call in a function of floats, and apply rp.wrap to "
            "that, as in rp.wrap(lambda a: quad(f, 0, a)[0])(x); for a root, use rp.solve"
        )


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


class Tripwire:
    """An attribute that is never there, but that NumPy asks for as it makes an array."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is not None:
            refuse_scipy()
        raise AttributeError("__array_struct__")
