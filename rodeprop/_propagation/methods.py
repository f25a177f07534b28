"""The methods by name, with their options."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rodeprop._compiler.black_boxes import boxes_in
from rodeprop._errors import InputError
from rodeprop._methods.auto import auto, last_resort
from rodeprop._methods.estimate import Estimate
from rodeprop._methods.exact.precision import exact
from rodeprop._methods.integrate.run import integrate
from rodeprop._methods.rules.propagate import rules
from rodeprop._methods.taylor.series import taylor
from rodeprop._program.steps import Program


class Entry(NamedTuple):
    """A function from a program to its estimate, and the keywords that it takes."""

    function: Callable[..., Estimate]
    options: tuple[str, ...] = ()


def _montecarlo(program: Program, **options: Any) -> Estimate:
    from rodeprop._methods.montecarlo.run import montecarlo  # slow to load, and seldom wanted
    from rodeprop._methods.surrogates.trials import by_trials

    return by_trials(montecarlo, program, **options)


def _integrating(method: Any, fallback: Any, program: Program, **options: Any) -> Estimate:
    """Run a method that must know the shape of each function, which a black box hides."""
    if not boxes_in(program):
        return method(program, **options)  # type: ignore[no-any-return]
    from rodeprop._methods.surrogates.run import Integrator, through_surrogates

    return through_surrogates(Integrator(method, fallback), program, **options)


METHODS = {
    "auto": Entry(partial(_integrating, auto, last_resort), ("tolerance",)),
    "rules": Entry(rules),
    "exact": Entry(exact),
    "integrate": Entry(partial(_integrating, integrate, None), ("tolerance",)),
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
