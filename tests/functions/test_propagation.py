"""Every function that a user can call gives the right answer, by every method."""

import math
import pickle
import pkgutil
from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

import rodeprop as rp
from rodeprop._functions.registry import PUBLIC, RECORDS
from tests.functions.reference import ALL, PRIMITIVES, in_floats, in_mpmath, levels_of, mp

NAMES = [name for name in ALL if name in PUBLIC or name not in RECORDS]
EACH = pytest.mark.parametrize("name", NAMES)
STD = 0.02


def _public(name):
    record = ALL[name]
    return getattr(rp, name) if name in PUBLIC else lambda x: x ** record.made_by[1]


def _arguments(name, x):
    """Let every argument vary with x. None comes near another while x is near its `_centre`."""
    return [x, 0.1 - x / 2, 2 + x / 3][: len(ALL[name].arguments)]


def _centre(name):
    """Return a mean that is well inside the function's domain."""
    return next(x for x in (0.55, 1.55) if np.isfinite(in_floats(ALL[name])(*_arguments(name, x))))


def _formula(name, mean=None):
    x = rp.normal(_centre(name) if mean is None else mean, STD, name="x")
    return _public(name)(*_arguments(name, x))


def _precise(name):
    return lambda x: in_mpmath(ALL[name])(*_arguments(name, x))


@cache
def _truth(name):
    """Return the mean and the deviation of `_formula`, by mpmath's quadrature."""
    f, centre = _precise(name), mp.mpf(_centre(name))
    at_centre = f(centre)
    change = cache(lambda z: f(centre + STD * z) - at_centre)
    with mp.workdps(18):
        first, second = (
            mp.quad(lambda z, k=k: change(z) ** k * mp.npdf(z), [-10, 10], method="gauss-legendre")
            for k in (1, 2)
        )
    return at_centre + first, mp.sqrt(second - first**2)


def _assert_within_its_error(result, mean, std, *, rounding=0.0):
    assert abs(result.mean - mean) <= result.error + rounding
    assert abs(result.std - std) <= result.error + rounding


@EACH
@pytest.mark.parametrize("method", ["auto", "integrate", "exact"])
def test_an_ordinary_input(name, method):
    mean, std = _truth(name)
    try:
        result = rp.propagate(_formula(name), method)
    except rp.MethodError as error:
        refusal = str(error)
    else:
        # A closed form has an error of 0, and promises 12 digits of the deviation.
        # If the quadrature's ten deviations hold no spread, it sees only the mean's last digit.
        rounding = (1e-12 * std or np.spacing(float(abs(mean)))) if result.status == "exact" else 0
        _assert_within_its_error(result, mean, std, rounding=rounding)
        assert result.error <= 1e-8 * std + 1e-15
        return
    assert method == "exact"
    assert "'integrate'" in refusal


@EACH
def test_monte_carlo(name):
    mean, std = _truth(name)
    # Samples that are all alike cannot show that there is no rare other value.
    with nullcontext() if std else pytest.warns(rp.AccuracyWarning, match="no bound"):
        result = rp.propagate(_formula(name), "montecarlo", trials=20_000, seed=1)
    _assert_within_its_error(result, mean, std)
    assert result.error <= 0.1 * std or not std


@EACH
def test_rules(name):
    """They take each step to be Gaussian, which is wrong by a share that grows as the variance."""
    mean, std = map(float, _truth(name))
    if name in PRIMITIVES and len(ALL[name].arguments) > 1:  # which they take to first order
        mean = float(_precise(name)(_centre(name)))
    result = rp.propagate(_formula(name), "rules")
    assert result.mean == pytest.approx(mean, abs=0.02 * std)
    assert result.std == pytest.approx(std, rel=0.01)


@EACH
def test_taylor_and_the_budget(name):
    """JCGM 100, 5.1.2, and the terms of the next order in its note."""
    f0, f1, f2, f3 = map(float, mp.diffs(_precise(name), _centre(name), 3))
    first, second = (rp.propagate(_formula(name), "taylor", order=order) for order in (1, 2))
    assert_allclose([first.mean, first.std], [f0, abs(f1) * STD], rtol=1e-12)
    variance = f1**2 * STD**2 + (f2**2 / 2 + f1 * f3) * STD**4
    assert_allclose([second.mean, second.variance], [f0 + f2 * STD**2 / 2, variance], rtol=1e-12)
    (row,) = rp.budget(_formula(name)).rows
    assert_allclose(row.sensitivity, f1, rtol=1e-12)


@EACH
def test_interval(name):
    """Each function is monotonic here, so the ends are its values at the input's quantiles."""
    ends = sorted(float(_precise(name)(_centre(name) + STD * z)) for z in ndtri([0.025, 0.975]))
    assert_allclose(rp.interval(_formula(name)), ends, rtol=0, atol=0.005 * float(_truth(name)[1]))


@EACH
def test_arrays(name):
    means = _centre(name) + np.array([0, 0.05, -0.1])
    for method in ("auto", "rules", "taylor"):
        whole = rp.propagate(_formula(name, means), method)
        for k, mean in enumerate(means):
            one = rp.propagate(_formula(name, mean), method)
            assert_allclose([whole.mean[k], whole.std[k]], [one.mean, one.std], rtol=1e-8)


def _by_panels(f, edges, density):
    """Return a mean and a deviation by Gauss's rule on each panel, and their rounding."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (1 + nodes)
    shares, values = half * weights * density(x), f(x)
    mean = (shares * values).sum() / shares.sum()
    std = math.sqrt((shares * (values - mean) ** 2).sum() / shares.sum())
    return mean, std, 1e-14 * math.hypot(mean, std)


def _room(name):
    """Return how far, on each side of its centre, a function has a finite value."""
    record, centre = ALL[name], _centre(name)
    ends = [
        level
        for singularity in getattr(record, "singularities", ())
        if singularity.kind in ("pole", "edge")
        for level in levels_of(singularity, -30, 30)
    ]
    if np.isnan(in_floats(record)(*_arguments(name, -1.0))):  # a composite declares no domain
        ends.append(0.0)
    if ends or not np.isfinite(in_floats(record)(*_arguments(name, 1e4))):
        low, high = [x for x in ends if x < centre], [x for x in ends if x > centre]
        return max(low, default=-30.0), min(high, default=30.0)
    return -math.inf, math.inf


@EACH
def test_a_sharp_input(name):
    """The argument sweeps past the function's features in a thousandth of its own deviation.

    Where poles, edges or overflow forbid that, it runs to within 1e-5 of them instead.
    """
    low, high = _room(name)
    if math.isinf(low):
        x, scale = rp.normal(0, 1), 1000
        graded = np.geomspace(1e-15, 1e-3, 60)
        edges = 0.21 + np.unique([*np.arange(-9000, 9001) / 1000, *graded, *-graded])

        def arguments(x):
            return [scale * (x - 0.21), 1.0, 2.0][: len(ALL[name].arguments)]

        def density(x):
            return np.exp(-x * x / 2)
    else:
        low, high = low + 1e-5, high - 1e-5
        x, graded = rp.uniform((low + high) / 2, (high - low) / 2), np.geomspace(1e-7, 1, 100)
        edges = np.unique([*np.linspace(low, high, 200), *(low + graded), *(high - graded)])
        edges, density = edges[(low <= edges) & (edges <= high)], np.ones_like

        def arguments(x):
            return [x]

    mean, std, rounding = _by_panels(lambda x: in_floats(ALL[name])(*arguments(x)), edges, density)
    result = rp.propagate(_public(name)(*arguments(x)))
    rounding += 1e-12 * std * (result.status == "exact")
    _assert_within_its_error(result, mean, std, rounding=rounding)
    assert result.error < 1e-6 * std


@pytest.mark.parametrize("name", PUBLIC)
def test_spellings(name):
    """Formula text, the libraries' own functions and a pickle all give the same formula."""
    record = PUBLIC[name]
    arguments = _arguments(record.name, rp.normal(_centre(record.name), STD, name="x"))
    inputs = dict(zip(record.arguments, arguments, strict=True))
    expected = _precise(record.name)(_centre(record.name))
    formula = getattr(rp, record.name)(*arguments)
    for other in (
        rp.parse(f"{name}({', '.join(inputs)})", inputs),
        rp.parse(str(formula), {"x": arguments[0]}),
        pickle.loads(pickle.dumps(formula)),
        *(pkgutil.resolve_name(ufunc)(*arguments) for ufunc in record.ufuncs),
    ):
        assert str(other) == str(formula)
        assert_allclose(rp.propagate(other, "taylor").nominal, float(expected), rtol=1e-14)
    plain = getattr(rp, record.name)(*_arguments(record.name, _centre(record.name)))
    assert type(plain) is float
    assert_allclose(plain, float(expected), rtol=1e-14)


def test_every_function_is_typeset(pdflatex):
    formulas = "\n\n".join((_formula(name) ** 2)._repr_latex_() for name in NAMES)
    assert "#" not in formulas
    pdflatex(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{formulas}\end{{document}}"
    )


@pytest.mark.parametrize("name", ALL)
def test_a_record_is_pickled_as_itself(name):
    assert pickle.loads(pickle.dumps(ALL[name])) is ALL[name]
