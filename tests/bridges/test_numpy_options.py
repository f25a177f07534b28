"""Each option of a NumPy call does what it does to plain numbers, or is refused by name."""

import itertools
import math
import re
import warnings
from inspect import signature

import numpy as np
import pytest
import scipy.special
import uncertainties.unumpy
from numpy.testing import assert_allclose

import rodeprop as rp
from rodeprop._functions.libraries import resolve
from rodeprop._functions.registry import BY_UFUNC

VALUES = np.array([[0.11, 0.52, 0.23], [0.84, 0.35, 0.76]])
GAPS = np.where([[0, 1, 0], [0, 0, 0]], np.nan, VALUES)
MASK = np.array([[True, False, True], [True, True, False]])
REDUCING = {
    "axis": [None, 0, -1, (0, 1), ()],
    "dtype": [None, float],
    "keepdims": [False, True],
    "where": [True, MASK, np.array([True])],
    "out": [None],
}
SUMMING = REDUCING | {"initial": [0, 2.5]}
JOINING = {"out": [None], "dtype": [None, float], "casting": ["same_kind", "unsafe"]}
# Each function, with its other arguments and the values of each option.
CALLS = {
    np.sum: (lambda x: [x], SUMMING),
    np.nansum: (lambda x: [x], SUMMING),
    np.mean: (lambda x: [x], REDUCING),
    np.nanmean: (lambda x: [x], REDUCING),
    np.dot: (lambda x: [x, VALUES.T], {"out": [None]}),
    np.concatenate: (lambda x: [[x, 2 * x, VALUES]], JOINING | {"axis": [None, 0, 1, -1]}),
    np.stack: (lambda x: [[x, 2 * x, VALUES]], JOINING | {"axis": [0, 1, -1]}),
    np.clip: (lambda x: [x, 0.2, VALUES[::-1] + 0.1], JOINING),
    np.diff: (
        lambda x: [x],
        {"n": [0, 1, 2, 4], "axis": [0, -1], "prepend": [1.5], "append": [-2]},
    ),
    np.take: (
        lambda x: [x, [1, -1]],
        {"axis": [None, 0, 1], "mode": ["raise", "clip", "wrap"], "out": [None]},
    ),
    np.broadcast_to: (lambda x: [x, (2, 2, 3)], {"subok": [False, True]}),
    np.reshape: (lambda x: [x, (3, 2)], {"order": ["C", "F", None]}),
    np.ravel: (lambda x: [x], {"order": ["C", "F"]}),
    np.transpose: (lambda x: [x], {"axes": [None, (0, 1), (1, 0)]}),
    np.flip: (lambda x: [x], {"axis": [None, 0, (0, 1)]}),
    np.size: (lambda x: [x], {"axis": [None, 0, 1]}),
    np.shape: (lambda x: [x], {}),
    np.ndim: (lambda x: [x], {}),
}
LEFT_OUT = object()


def agree(found, expected):
    if isinstance(found, rp.Expr):
        assert found.shape == np.shape(expected)
        found = rp.propagate(found, "taylor").mean if found.size else expected
    assert_allclose(found, expected, rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize("function", CALLS, ids=lambda f: f.__name__)
def test_options_do_what_they_do_to_numbers(function):
    arguments, choices = CALLS[function]
    values = GAPS if "nan" in function.__name__ else VALUES
    x = rp.normal(values, 0.01)
    every = list(itertools.product(*([LEFT_OUT, *each] for each in choices.values())))
    for row in np.random.default_rng(0).permutation(len(every))[:120]:
        options = {k: v for k, v in zip(choices, every[row], strict=True) if v is not LEFT_OUT}
        with np.errstate(invalid="ignore"), warnings.catch_warnings(action="ignore"):
            expected = function(*arguments(values), **options)  # which warns of an empty mean
        agree(function(*arguments(x), **options), expected)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: np.sum(x, 1, None, None, True, 3.0, MASK),
        lambda x: np.mean(x, 0, float, None, True),
        lambda x: np.diff(x, 2, 1),
        lambda x: np.diff(x, 1, 0, 2 * x, x[:1]),
        lambda x: np.concatenate([x, x[0]], None),
        lambda x: np.take(x, [7, -9], 1, None, "wrap"),
        lambda x: np.sum(VALUES * x, initial=x[0, 0]),
        lambda x: np.sum(x, keepdims=signature(np.sum).parameters["keepdims"].default),
        lambda x: np.flip(m=x, axis=1),
        lambda x: np.stack(arrays=[x, x], axis=2),
        lambda x: np.broadcast_to(array=x, shape=(1, 2, 3)),
    ],
)
def test_options_by_position_and_arrays_by_name(call):
    agree(call(rp.normal(VALUES, 0.01)), call(VALUES))


def test_options_carry_the_uncertainty():
    x = rp.normal(VALUES, 0.01)
    assert_allclose(rp.propagate(np.sum(x, where=MASK)).std, 0.02)
    assert_allclose(rp.propagate(np.mean(x, 0, where=MASK)).std, [0.01 / 2**0.5, 0.01, 0.01])
    assert_allclose(rp.propagate(np.diff(x, 2)).std, 0.01 * 6**0.5)


@pytest.mark.parametrize("function", CALLS, ids=lambda f: f.__name__)
def test_options_that_cannot_be_honoured_are_refused(function):
    arguments, choices = CALLS[function]
    out = np.zeros(np.shape(function(*arguments(VALUES))), dtype=int)
    asks = {"out": out, "dtype": np.float32, "casting": "no", "order": "A", "where": None}
    for option in asks.keys() & choices.keys():
        with pytest.raises(rp.OperationError, match=f"numpy.{function.__name__} .*{option}="):
            function(*arguments(rp.normal(VALUES, 0.01)), **{option: asks[option]})
    assert not out.any()


ARITHMETIC = "add subtract multiply divide power float_power negative positive reciprocal"
UFUNCS = [getattr(np, name) for name in f"{ARITHMETIC} matmul isnan".split()]
UFUNCS += [f for f in map(resolve, BY_UFUNC) if isinstance(f, np.ufunc)]


@pytest.mark.parametrize("ufunc", UFUNCS, ids=lambda f: f.__name__)
def test_ufuncs(ufunc):
    others = [VALUES.T if ufunc is np.matmul else VALUES[::-1]][: ufunc.nin - 1]
    values = VALUES + (ufunc is np.arccosh)
    x, expected = rp.normal(values, 0.001), ufunc(values, *others)
    idle = {"out": None, "dtype": None, "casting": "same_kind", "order": "F", "subok": True}
    agree(ufunc(x, *others), expected)
    agree(ufunc(x, *others, **idle), expected)
    asks = {"out": np.zeros(expected.shape), "dtype": np.float32, "subok": False, "casting": "no"}
    asks |= {"axes": [(1, 0)] * 3} if ufunc is np.matmul else {"where": MASK}
    for option, value in asks.items():
        with pytest.raises(rp.OperationError, match=f"{option}="):
            ufunc(x, *others, **{option: value})


def cure(function, values, std):
    """Run the code that the refusal of a function advises."""
    x = rp.normal(values, std)
    with pytest.raises(rp.OperationError) as refusal:
        function(x)
    name, code = re.fullmatch(r"(\S+) is not defined.*`(.*)`", str(refusal.value)).groups()
    modules = {"np": np, "numpy": np, "scipy": scipy, "math": math, "uncertainties": uncertainties}
    assert eval(name, modules) == function
    return eval(code, modules | {"rp": rp, "x": x, "w": np.ones(x.shape)})


def first_order(function, values, std, step=1e-6):
    """The deviation by central differences."""
    moves = step * np.eye(np.size(values)).reshape(-1, *np.shape(values))
    slopes = [(function(values + move) - function(values - move)) / 2 / step for move in moves]
    return std * np.linalg.norm(slopes, axis=0)


@pytest.mark.parametrize(
    "function",
    [
        np.add.reduce,
        np.average,
        np.cumsum,
        np.linalg.norm,
        np.prod,
        np.std,
        np.var,
    ],
)
def test_a_refusal_spells_the_function_out(function):
    result = rp.propagate(cure(function, VALUES, 1e-4), "taylor")
    assert_allclose(result.mean, function(VALUES))
    assert_allclose(result.std, first_order(function, VALUES, 1e-4), rtol=1e-6)


@pytest.mark.parametrize(
    ("function", "values"),
    [
        (scipy.special.erfinv, 0.5),
        (scipy.special.expit, VALUES),
        (scipy.special.digamma, VALUES),
        (np.linalg.inv, VALUES[:, :2]),
        (np.linalg.pinv, VALUES),
    ],
)
@pytest.mark.filterwarnings("ignore:the matrix subclass")
def test_a_refusal_leads_to_first_order(function, values):
    found = cure(function, values, 1e-4)
    assert_allclose(uncertainties.unumpy.nominal_values(found), function(values))
    expected = first_order(function, values, 1e-4)
    assert_allclose(uncertainties.unumpy.std_devs(found), expected, rtol=1e-5)


def test_a_refusal_leads_to_draws():
    spread = np.linalg.det(cure(np.linalg.det, VALUES[:, :2], 0.01)).std()
    # The advice has no seed; 10,000 draws fix the spread to 0.7 %.
    assert spread == pytest.approx(first_order(np.linalg.det, VALUES[:, :2], 0.01), rel=0.06)
