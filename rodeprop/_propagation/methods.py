"""The methods by name, with their options."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rodeprop._errors import InputError
from rodeprop._methods.auto import auto
from rodeprop._methods.estimate import Estimate
from rodeprop._methods.exact.precision import exact
from rodeprop._methods.integrate.run import integrate
from rodeprop._methods.rules.propagate import rules
from rodeprop._methods.taylor.series import taylor


class Entry(NamedTuple):
    """A function from a program to its estimate, and the keywords that it takes."""

    function: Callable[..., Estimate]
    options: tuple[str, ...] = ()


def _montecarlo(*args: Any, **options: Any) -> Estimate:
    from rodeprop._methods.montecarlo.run import montecarlo  # slow to load, and seldom wanted

    return montecarlo(*args, **options)


METHODS = {
    "auto": Entry(auto, ("tolerance",)),
    "rules": Entry(rules),
    "exact": Entry(exact),
    "integrate": Entry(integrate, ("tolerance",)),
    "taylor": Entry(taylor, ("order",)),
    "montecarlo": Entry(_montecarlo, ("trials", "seed", "client", "student")),
}


def choose_method(name: str, **given: Any) -> "partial[Estimate]":
    """Return a method with those of its options that are not at their defaults."""
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    options = {key: value for key, value in given.items() if value is not None}
    if options.get("student") is False:
        del options["student"]
    for key in options.keys() - METHODS[name].options:
        owner = next(method for method in reversed(METHODS) if key in METHODS[method].options)
        raise InputError(f"{key} is an option of the method {owner!r}, not of {name!r}")
    return partial(METHODS[name].function, **options)
