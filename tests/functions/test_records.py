"""Every record in the registry passes every check, and a wrong record does not."""

import math
from dataclasses import replace

import pytest

from rodeprop._functions.function import EVERYWHERE, Exponentials, Singularity
from rodeprop._functions.shapes import ONLY_SINGULARITIES, fixed_width, monotonic
from tests.functions import checks
from tests.functions.reference import ALL, PRIMITIVES


@pytest.mark.parametrize("name", ALL)
def test_values(name):
    checks.check_values(ALL[name])


@pytest.mark.parametrize("check", checks.OF_PRIMITIVES)
@pytest.mark.parametrize("name", PRIMITIVES)
def test_primitive(name, check):
    check(PRIMITIVES[name])


def _off(name, *wrong_orders):
    """Return a function's derivatives, with one of them 0.1 % too large."""
    right = ALL[name].derivative

    def derivative(m, *args):
        is_wrong = args[-len(wrong_orders) :] == wrong_orders
        return right(m, *args) * 1001 / 1000 if is_wrong else right(m, *args)

    return derivative


def _narrowed(name):
    def enclose(*args):
        low, high = ALL[name].range(*args)
        return low, high - (high - low) / 1000

    return enclose


def _poles(**where):
    return {"singularities": (Singularity("pole", **where),)}


PLANTED = [
    (checks.check_values, "erf", {"ufuncs": ()}, "no outside reference"),
    (checks.check_values, "j0", {"value": ALL["j1"].value}, "Not equal"),
    (checks.check_values, "log1p", {"ufuncs": ("numpy.log1p", "numpy.log")}, "Not equal"),
    (checks.check_derivatives, "erf", {"derivative": _off("erf", 1)}, r"derivative \(1,\)"),
    (checks.check_derivatives, "j0", {"derivative": _off("j0", 5)}, r"derivative \(5,\)"),
    (checks.check_derivatives, "arctan2", {"derivative": _off("arctan2", 1, 2)}, r"\(1, 2\)"),
    (checks.check_taylor_bound, "exp", {"taylor_bound": lambda x, f: (f, 0.49)}, "coefficient 2"),
    (checks.check_taylor_bound, "tan", {"taylor_bound": ALL["tanh"].taylor_bound}, "coefficient 1"),
    (checks.check_singularities, "gamma", {"singularities": ()}, "undeclared"),
    (checks.check_singularities, "gamma", _poles(), "undeclared"),
    (checks.check_singularities, "gamma", _poles(period=1.0), "no pole"),
    (checks.check_singularities, "lgamma", _poles(period=2.0, last=0.0), "undeclared"),
    (checks.check_singularities, "tan", _poles(level=1.5708, period=math.pi), "no pole"),
    (checks.check_singularities, "ellipk", {"singularities": (Singularity("edge", 1),)}, "no edge"),
    (checks.check_singularities, "abs", {"singularities": ()}, "undeclared"),
    (checks.check_singularities, "_larger", {"singularities": ()}, "undeclared"),
    (checks.check_singularities, "sign", {"singularities": (Singularity("kink"),)}, "no kink"),
    (checks.check_singularities, "arctan2", {"singularities": ()}, "undeclared"),
    (checks.check_singularities, "sinc", {"singularities": (Singularity("kink"),)}, "no kink"),
    (checks.check_ranges, "gamma", {"range": monotonic}, "(below|above) the range"),
    (checks.check_ranges, "j1", {"range": monotonic}, "(below|above) the range"),
    (checks.check_ranges, "erf", {"range": _narrowed("erf")}, "above the range"),
    (checks.check_ranges, "erf", {"range": lambda m, f, x: (-1, 1)}, "too wide"),
    (checks.check_width, "erf", {"width": ONLY_SINGULARITIES}, "within its width"),
    (checks.check_width, "erf", {"width": fixed_width(3.0)}, "within its width"),
    (checks.check_width, "erfc", {"width": fixed_width(1.0)}, "within its width"),
    (checks.check_width, "gamma", {"width": fixed_width(4.0)}, "within its width"),
    (checks.check_width, "sinc", {"width": fixed_width(3.0)}, "within its width"),
    (checks.check_domain, "ellipe", {"domain": (0.0, 1.0)}, "wrong at"),
    (checks.check_domain, "arccosh", {"domain": EVERYWHERE}, "wrong at"),
    (checks.check_domain, "arctanh", {"domain": (-1.0, 1.000001)}, "wrong at"),
    (checks.check_shortcuts, "j1", {"keeps_zeros": True}, None),
    (checks.check_shortcuts, "expm1", {"exponentials": Exponentials()}, "Not equal"),
]


@pytest.mark.parametrize(("check", "name", "fault", "complaint"), PLANTED)
def test_a_planted_fault_is_caught(check, name, fault, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check(replace(ALL[name], **fault))
