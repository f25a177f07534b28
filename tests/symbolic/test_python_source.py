"""The text that `python_source` writes, run in a namespace of its own."""

import ast
import inspect
import math

import mpmath
import numpy as np
import pytest
import sympy
from scipy.special import owens_t

from rodeprop._errors import MethodError
from rodeprop._symbolic.algebra.special import Owen
from rodeprop._symbolic.python_source import python_source

E, D, T = sympy.symbols("E_x D_x t")


def run(source):
    namespace = {}
    exec(compile(source.encode(), "moments.py", "exec"), namespace)
    return namespace["moments"]


def moments_of(mean, variance=D, steps=(), inputs=(E, D), **options):
    return run(python_source((steps, mean, variance), inputs, **options))


def close(expected):
    return pytest.approx(expected, rel=1e-14, abs=0)


def test_it_imports_only_mpmath_numpy_and_the_standard_library():
    nodes = list(ast.walk(ast.parse(python_source(([], sympy.erfc(E), D), [E, D]))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {x.name for node in nodes if isinstance(node, ast.Import) for x in node.names}
    assert modules == {"collections.abc", "itertools", "math", "typing", "mpmath", "numpy"}


def test_it_holds_only_what_the_result_needs():
    source = python_source(([(T, sympy.log(-E))], E, D), [E, D])
    assert "_hyper" not in source
    assert run(source)(2, 3) == (2, 3)


@pytest.mark.parametrize("small", [1e-18, 2.0**-70, 1e-100, 1e-150])
def test_a_cancellation_that_every_low_precision_agrees_on(small):
    """Each of these is the same wrong number, and not always 0, until the digits suffice."""
    moments = moments_of(1 - sympy.exp(-D) + D, sympy.exp(D) - 1 - D)
    assert moments(0, small) == close((2 * small, small**2 / 2))


def test_a_cancellation_that_the_size_of_the_arguments_does_not_foretell():
    assert moments_of(E, 1 - sympy.erf(E))(20, 1)[1] == close(math.erfc(20))


def test_a_function_whose_ends_agree_is_not_taken_for_constant():
    noise = (sympy.exp(D) - 1 - sympy.sinh(D) - T) * 10**24
    moments = moments_of(sympy.cos(noise), steps=[(T, sympy.cosh(D) - 1)])
    assert moments(0, 0.5)[0] == 1


def test_fractions_are_not_left_to_floats():
    third = sympy.Mul(1, sympy.Pow(3, -1, evaluate=False), evaluate=False)
    steps = [(T, sympy.Integer(3))]
    for fraction in third, 1 / T, sympy.Rational(1, 3):
        mean = sympy.Add(fraction, -E, evaluate=False)
        assert moments_of(mean, steps=steps)(1 / 3, 0)[0] == close(2**-54 / 3)


def test_a_removable_singularity_has_its_limit():
    moments = moments_of(sympy.sin(E) / E, 1 - sympy.sin(sympy.sqrt(D)) / sympy.sqrt(D))
    assert moments(0, 0) == (1, 0)


@pytest.mark.parametrize(
    ("mean", "at", "words"),
    [
        (1 / E, (0, 1), "a pole"),
        (1 / E**2, (0, 1), "a pole"),
        (sympy.erf(E / sympy.sqrt(D)), (0, 0), "a jump"),
        (sympy.log(E), (-1, 1), "domain"),
        (abs(E ** sympy.Rational(1, 3)), (-1, 1), "domain"),
        (sympy.exp(E), (1000, 1), "too large"),
        (sympy.exp(sympy.exp(E)), (1e300, 1), "cancel beyond"),
        (E, (math.inf, 1), "infinite"),
        (E, (1, -1), "input's variance is negative"),
    ],
)
def test_where_there_is_no_value_it_says_so(mean, at, words):
    with pytest.raises(ValueError, match=f"at {{'E_x': .*{words}"):
        moments_of(mean)(*at)


def test_a_limit_that_depends_on_the_direction_is_refused():
    y = sympy.Symbol("E_y")
    with pytest.raises(ValueError, match="jump"):
        moments_of(E * y / (E**2 + y**2), inputs=(E, D, y))(0, 0, 0)


def test_a_negative_variance_is_refused():
    with pytest.raises(ValueError, match="comes out negative"):
        moments_of(E, D - D**2)(0, 2)


def test_conditions_are_tested():
    moments = moments_of(E, steps=[(T, 4 * D)], conditions=[T < 1, E >= 0])
    assert moments(0, 0.2) == (0, 0.2)
    with pytest.raises(ValueError, match="need t < 1"):
        moments(0, 0.25)
    with pytest.raises(ValueError, match="need E_x >= 0"):
        moments(-1, 0.2)


def test_a_covariance_is_held_within_its_variances():
    other, covariance = sympy.symbols("D_y C_x_y")
    moments = moments_of(E, D + other + 2 * covariance, inputs=(E, D, other, covariance))
    assert moments(0, 0.1**2, 0.3**2, 0.1 * 0.3)[1] == close(0.16)
    with pytest.raises(ValueError, match="make a correlation larger than 1"):
        moments(0, 0.01, 0.09, 0.5)


def test_arrays_broadcast_and_missing_values_stay_missing():
    moments = moments_of(E + D, E * D)
    mean, variance = moments([[1], [np.nan]], np.ma.array([1, 2, 3], mask=[0, 0, 1]))
    np.testing.assert_array_equal(mean, [[2, 3, np.nan], [np.nan] * 3])
    np.testing.assert_array_equal(variance, [[1, 2, np.nan], [np.nan] * 3])
    assert moments([], 1)[0].shape == (0,)
    assert [type(x) for x in moments(D_x=np.float32(1), E_x=2)] == [float, float]


def test_a_constant_has_no_parameters():
    assert moments_of(sympy.pi * sympy.E, 0, inputs=())() == close((math.pi * math.e, 0))


def test_the_callers_precision_is_neither_used_nor_changed():
    with mpmath.workdps(3):
        assert moments_of(sympy.exp(E))(1, 0)[0] == math.e
        assert (mpmath.mp.dps, mpmath.iv.dps) == (3, 15)


def test_pieces_are_evaluated_only_where_they_hold():
    pieces = sympy.Piecewise(
        (sympy.log(E), (E > 0) & (D < 1)), (7, sympy.Eq(E, 0)), (sympy.Min(E, D, -2), True)
    )
    found = moments_of(pieces)([2, 0, -1, -3], 0.5)[0]
    assert list(found) == close([math.log(2), 7, -2, -3])


def test_owens_function():
    h, width = np.array([[0], [-0.3], [2]]), np.array([0.1, 0.7, 1.5, -2, 40])
    found = moments_of(Owen(E, T), inputs=(E, D, T))(h, 0, width)[0]
    assert found == pytest.approx(owens_t(h, 1) - owens_t(h, 1 - width), rel=1e-12)
    far = moments_of(Owen(E, 1))(30, 0)[0]  # T(h, 1) is Φ(h)Φ(−h)/2
    assert far == close(float(mpmath.ncdf(-30)) / 2)


def test_long_sums_and_long_numbers_compile():
    mean = sympy.Add(*(E**k for k in range(3500)))
    huge = sympy.Integer(10) ** 5000
    assert moments_of(mean, D * (huge + 1) / huge)(0.5, 3) == close((2, 3))


NAMES = [
    *("x", "x[0]", "x_0", "x 0", "", "'", '"""', "\\", "{0}", "a\nraise SystemExit", "a\rb", "\0"),
    *("x=1/0", "ﬁ", "fi", "µ", "μ", "ｘ", "x²", "\ud800", "\u202e", "\u2028", "é", "e\u0301"),
]
OWN = ["m", "mean", "variance", "lambda", "None", "sum", "_formulas", "_erfc", "__debug__", "1"]


def test_any_names_stay_distinct_and_stay_text():
    inputs = [sympy.Symbol(f"E_{name}") for name in NAMES] + [*map(sympy.Symbol, OWN)]
    steps = [(sympy.Dummy(x.name), x * 2**k) for k, x in enumerate(inputs)]
    mean = sum(symbol for symbol, _ in steps)
    moments = moments_of(mean, sympy.erfc(inputs[0] - 1), steps, inputs, notes=NAMES)
    assert moments(*[1] * len(inputs)) == (2 ** len(inputs) - 1, 1)
    assert list(inspect.signature(moments).parameters)[:3] == ["E_x", "E_x_0_2", "E_x_0"]


def test_a_variance_is_known_as_one_whatever_its_name():
    variance = sympy.Symbol("D_'")
    with pytest.raises(ValueError, match="negative"):
        moments_of(E, variance**2, inputs=(E, variance))(1, -1)


@pytest.mark.parametrize(
    "term",
    [
        sympy.zeta(E),
        sympy.Function("exp")(E),
        sympy.I * E,
        sympy.oo,
        sympy.Integral(E, (E, 0, D)),
        sympy.Piecewise((1, E > 0)),
        T,
    ],
    ids=str,
)
def test_anything_else_is_refused(term):
    with pytest.raises(MethodError, match="cannot write"):
        moments_of(term)
