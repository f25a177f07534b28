"""`fit_curve` against NIST's certified values, curve_fit, ODRPACK and fit_line."""

import math
import pickle
import warnings
from contextlib import nullcontext

import numpy as np
import odrpack
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import rodeprop as rp

MISRA_X = [77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1]
MISRA_Y = [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40]
MISRA = [*MISRA_X, 689.1, 760.0], [*MISRA_Y, 75.47, 81.78]
X = np.linspace(0, 10, 40)
NOISE = np.random.default_rng(0).normal(size=40)


def decay(x, a, tau, c):
    return a * np.exp(-x / tau) + c


def saturation(x, b1, b2):
    return b1 * (1 - np.exp(-b2 * x))


def line(x, a, b):
    return a + b * x


MODELS = {
    "decay": (decay, [5, 2, 1]),
    "gauss": (lambda x, a, m, s, c: a * np.exp(-((x - m) ** 2) / (2 * s**2)) + c, [5, 4, 1, 1]),
    "lorentz": (lambda x, a, m, w: a / (1 + ((x - m) / w) ** 2), [5, 4, 1.5]),
    "ringing": (lambda x, a, t, w, f: a * np.exp(-x / t) * np.sin(w * x + f), [3, 6, 1.5, 0.4]),
    "power": (lambda x, a, b: a * x**b, [2, 1.5]),
    "enzyme": (lambda x, v, k: v * x / (k + x), [3, 2]),
}
Y = decay(X, 5, 2, 1) + 0.05 * NOISE


def opaque(model):
    """Hide a model's formula, as a compiled routine would."""
    return lambda x, *p: model(np.asarray(x, float), *map(float, p))


each_way = pytest.mark.parametrize("way", [lambda f: f, opaque], ids=["formula", "differences"])


def moments(fit):
    parameters = list(fit.parameters.values())
    return np.array([rp.propagate(p).mean for p in parameters]), rp.covariance(parameters)


def assert_fit(fit, means, covariance, tolerance):
    """Compare in units of the deviations."""
    (ours, matrix), stds = moments(fit), np.sqrt(np.diag(covariance))
    assert_allclose((ours - means) / stds, 0, atol=tolerance)
    assert_allclose((matrix - covariance) / stds / stds[:, None], 0, atol=tolerance)


def reference(model, x, y, start, sigma=None):
    options = {"method": "trf", "jac": "cs", "ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    return optimize.curve_fit(model, x, y, start, sigma, sigma is not None, **options)


def problem(name):
    rng = np.random.default_rng(list(MODELS).index(name))
    model, true = MODELS[name]
    x = rng.uniform(0.3, 10, count := rng.integers(30, 60))
    ux, uy = rng.uniform(0.5, 1.5, (2, count)) * [[0.02], [0.05]]
    start = true * rng.uniform(0.9, 1.1, len(true))
    return model, rng.normal(x, ux), rng.normal(model(x, *true), uy), start, ux, uy


@pytest.mark.parametrize("start", [(500, 1e-4), (250, 5e-4)])
@pytest.mark.parametrize(
    "model", ["b1*(1 - exp(-b2*x))", saturation, lambda x, b1, b2: b1 * (1 - math.exp(-b2 * x))]
)
def test_misra1a(model, start):
    fit = rp.fit_curve(model, *MISRA, dict(zip(["b1", "b2"], start, strict=True)))
    means, covariance = moments(fit)
    assert_allclose(means, [238.94212918, 5.5015643181e-4], rtol=1e-8)
    assert_allclose(np.sqrt(np.diag(covariance)), [2.7070075241, 7.2668688436e-6], rtol=1e-7)
    assert fit.chi2 == pytest.approx(0.12455138894, rel=1e-10)
    assert (fit.dof, fit.notes, fit.parameters["b1"].dof) == (12, (), 12)
    assert fit.scatter == pytest.approx(0.10187876330, rel=1e-10)


@each_way
def test_boxbod_from_the_start_that_leaps_onto_a_plateau(way):
    """NIST's StRD; its b2 is known to be far from linear."""
    x, y = [1, 2, 3, 5, 7, 10], [109, 149, 149, 191, 213, 224]
    with pytest.warns(rp.AccuracyWarning, match="far from linear"):
        means, covariance = moments(rp.fit_curve(way(saturation), x, y, [1, 1]))
    assert_allclose(means, [213.80940889, 0.54723748542], rtol=1e-6)
    assert_allclose(np.sqrt(np.diag(covariance)), [12.354515176, 0.10455993237], rtol=1e-6)


@each_way
@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_curve_fit(name, way):
    model, x, y, start, _, uy = problem(name)
    for sigma in None, uy:
        fit = rp.fit_curve(way(model), x, y, start, uy=sigma)
        means, covariance = reference(model, x, y, start, sigma)
        assert_fit(fit, means, covariance, 1e-5)
        assert_allclose(fit.residuals, y - model(x, *means), atol=1e-6)


@each_way
@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_odrpack(name, way):
    model, x, y, start, ux, uy = problem(name)
    options = {"diff_scheme": "central", "sstol": 1e-14, "partol": 1e-14}
    theirs = odrpack.odr_fit(
        lambda x, p: model(x, *p), x, y, start, weight_x=ux**-2, weight_y=uy**-2, **options
    )
    fit = rp.fit_curve(way(model), x, y, start, ux, uy)
    assert_fit(fit, theirs.beta, theirs.cov_beta, 1e-5)
    assert (fit.chi2, fit.notes) == (pytest.approx(theirs.sum_square, rel=1e-9), ())


def test_errors_in_x_alone_fit_the_inverse_function():
    x, y = X + 0.05 * NOISE, 2 * np.exp(X / 5)
    means, covariance = reference(lambda y, a, t: t * np.log(y / a), y, x, [2, 5], 0.05 + 0 * x)
    assert_fit(rp.fit_curve("a*exp(x/t)", x, y, {"a": 1, "t": 4}, ux=0.05), means, covariance, 1e-5)


def test_a_point_at_the_edge_of_the_domain_is_measured_along_x():
    """Each point's least distance is found here by brute force."""
    y = 2 * np.sqrt(X) + 0.1 * np.abs(NOISE)
    fit = rp.fit_curve("a*sqrt(x)", X, y, {"a": 1}, ux=0.05, uy=0.1)
    roots, (a,) = np.linspace(0, 3.3, 30_000)[:, None], moments(fit)[0]
    distances = ((roots**2 - X) / 0.05) ** 2 + ((a * roots - y) / 0.1) ** 2
    assert fit.chi2 == pytest.approx(distances.min(axis=0).sum(), rel=1e-4)


@each_way
@pytest.mark.parametrize("origin", [0, 1.7e9])
@pytest.mark.parametrize("given", [{}, {"uy": 0.2}, {"ux": 20, "uy": 0.2}])
def test_a_line_agrees_with_fit_line(given, origin, way):
    k = np.arange(21)
    x, y = origin + 15.0 * k, 0.2 * np.sin(1.7 * k) + k / 20
    fit, theirs = rp.fit_curve(way(line), x, y, [0, 0], **given), rp.fit_line(x, y, **given)
    a, b = fit.parameters.values()
    pairs = (a, theirs.intercept), (b, theirs.slope), (a + b * x[10], theirs.predict(x[10]))
    for pair in *pairs, (fit.predict(x[3]), theirs.predict(x[3])):
        ours, true = map(rp.propagate, pair)
        assert (ours.mean, ours.std) == pytest.approx((true.mean, true.std), abs=2e-6 * true.std)
        assert (ours.status, ours.notes) == ("exact", ())
    assert (fit.chi2, fit.scatter) == pytest.approx((theirs.chi2, theirs.scatter), rel=1e-6)


@pytest.mark.parametrize(("origin", "step", "degree"), [(60000, 0.5, 2), (290, 1, 3)])
def test_a_polynomial_far_from_0_is_that_of_centred_x(origin, step, degree):
    k = np.arange(21)
    x, y = origin + step * k, 0.2 * np.sin(1.7 * k) + k / 20
    fit = rp.fit_curve(lambda x, *c: np.polyval(c, x), x, y, np.zeros(degree + 1))
    coefficients, covariance = np.polyfit(k - 10, y, degree, cov=True)
    for middle in fit.predict(x[10]), np.polyval(list(fit.parameters.values()), x[10]):
        result = rp.propagate(middle)
        assert result.mean == pytest.approx(coefficients[-1], abs=1e-6)
        assert result.variance == pytest.approx(covariance[-1, -1], rel=1e-6)


@each_way
@pytest.mark.parametrize("unit", [1e-19, 1e19])
def test_parameters_of_any_scale_from_a_start_of_0(unit, way):
    def model(x, a, k):
        return a * np.exp(-k * x)

    means, covariance = reference(model, X, y := model(X, 5, 0.5) + 0.05 * NOISE, [5, 0.5])
    fit = rp.fit_curve(way(model), X / unit, y * unit, [0, 0])
    assert_fit(fit, means * unit, covariance * unit**2, 1e-5)


@each_way
def test_a_peak_at_a_time_stamp_on_a_high_floor(way):
    model, true = MODELS["gauss"]
    x, y, offsets = np.arange(40) / 4, model(X, *true) + 0.05 * NOISE, np.array([0, 2**31, 0, 1e6])
    means, covariance = reference(model, x, y, true)
    fit = rp.fit_curve(way(model), x + 2**31, y + 1e6, offsets + np.array([3, 5, 2, 0]))
    assert_fit(fit, means + offsets, covariance, 1e-4)


def test_a_power_law_through_the_origin():
    model, true = MODELS["power"]
    y = model(X, *true) + 0.1 * NOISE
    theirs = reference(model, X[1:], y[1:], true, np.full(39, 0.1))  # the origin tells nothing
    assert_fit(rp.fit_curve(model, X, y, [1, 1], uy=0.1), *theirs, 1e-5)


@pytest.mark.parametrize(
    "hinge",
    [
        lambda x, a, b, t: a if x < t else a + b * (x - t),
        lambda x, a, b, t: a + b * np.maximum(x - t, 0),
        "where(x < t, a, a + b*(x - t))",
    ],
)
@pytest.mark.parametrize("dip", [0, 0.1], ids=["between points", "at a point"])
def test_a_model_that_branches(hinge, dip):
    """For a fixed corner the fit is linear, so the best corner is found by a scan."""
    y = 1 + np.maximum(X - X[16], 0) + 0.02 * NOISE - dip * (X[16] == X)
    corners = X[16] + np.linspace(-0.05, 0.05, 201)
    sums = [np.polyfit(np.maximum(X - t, 0), y, 1, full=True)[1][0] for t in corners]
    with pytest.warns(rp.AccuracyWarning, match="far from linear") if dip else nullcontext():
        fit = rp.fit_curve(hinge, X, y, {"a": 0, "b": 2, "t": 5})
    assert moments(fit)[0][2] == pytest.approx(corners[np.argmin(sums)], abs=5e-4)
    assert fit.chi2 == pytest.approx(min(sums), rel=1e-4)


def test_a_function_that_is_another_formula_on_one_number():
    fit = rp.fit_curve(lambda x, a, b: a + b * (x - x.mean()), X, 2 * X + NOISE, [0, 0])
    assert_fit(fit, *reference(line, X - 5, 2 * X + NOISE, [0, 0]), 1e-6)
    with pytest.raises(rp.InputError, match="depends on the other x"):
        fit.predict(1)


def test_parameters_take_their_names_from_the_function():
    assert list(rp.fit_curve(decay, X, Y, [1, 1, 0]).parameters) == ["a", "tau", "c"]
    assert list(rp.fit_curve(opaque(decay), X, Y, [1, 1, 0]).parameters) == ["p0", "p1", "p2"]
    first = rp.fit_curve(lambda x, a, tau, c=1: decay(x, a, tau, c), X, Y, {"tau": 1, "a": 1})
    assert moments(first)[0] == pytest.approx([2, 5], rel=0.02)
    again = rp.fit_curve("y = a*exp(-x/tau) + 1", X, Y, first.parameters)
    assert_fit(again, *moments(first), 1e-5)


@pytest.mark.parametrize("narrow", [False, True])
def test_very_many_points(narrow):
    """They are first fitted on a sample, which all but misses a peak on a dozen of them."""
    x, (model, _) = np.linspace(0, 10, 30_000), MODELS["gauss"]
    true = np.array([5, 4, 0.001 if narrow else 1, 1])
    y, start = np.random.default_rng(1).normal(model(x, *true), 0.1), true * [0.8, 1, 1.2, 0.9]
    assert_fit(rp.fit_curve(model, x, y, start), *reference(model, x, y, start), 1e-4)


def test_intervals_cover_95_percent():
    rng, x, true = np.random.default_rng(2), X[::5], np.array([5, 2, 1])
    fits = (rp.fit_curve(decay, x, rng.normal(decay(x, *true), 0.02), true) for _ in range(200))
    scores = [(means - true) / stds for means, stds, _ in (fit._moments() for fit in fits)]
    assert np.mean(np.abs(scores) < stats.t.ppf(0.975, 5)) == pytest.approx(0.95, abs=0.03)
    assert np.mean(np.abs(scores) < 1.96) < 0.92  # so the degrees of freedom matter


def test_expressions_bring_their_uncertainties():
    plain = moments(rp.fit_curve(decay, X, Y, [4, 1, 0], 0.02, 0.05))
    listed = [rp.measured(value, 0.05) for value in Y]
    assert_fit(rp.fit_curve(decay, rp.measured(X, 0.02), listed, [4, 1, 0]), *plain, 1e-5)
    assert_fit(rp.fit_curve(decay, rp.measured(X, 0.02), Y, [4, 1, 0], uy=0.05), *plain, 1e-5)


def test_correlated_points_are_weighed_by_their_covariance():
    drift = rp.measured(0, 0.1) * np.sin(X)
    matrix = 0.05**2 * np.eye(40) + 0.1**2 * np.outer(np.sin(X), np.sin(X))
    fit = rp.fit_curve(decay, X, rp.measured(Y, 0.05) + drift, [4, 1, 0])
    assert_fit(fit, *optimize.curve_fit(decay, X, Y, [5, 2, 1], matrix, True), 1e-4)


def test_parameters_keep_what_the_points_share():
    """An offset of y goes to the floor alone, and a gain of x to the lifetime alone."""
    offset, gain = rp.measured(0, 0.3), rp.measured(1, 0.01)
    fit = rp.fit_curve(decay, rp.measured(X, 0.02) * gain, rp.measured(Y, 0.05) + offset, [4, 1, 0])
    a, tau, c = fit.parameters.values()
    alone = moments(rp.fit_curve(decay, X, Y, [4, 1, 0], 0.02, 0.05))[1]
    assert_allclose(rp.covariance([a, tau / gain, c - offset], "taylor"), alone, rtol=2e-3)


def test_columns_are_paired_by_label():
    frame = pd.DataFrame({"x": X, "y": Y, "u": 0.05 + X / 100})
    theirs = reference(decay, X, Y, [5, 2, 1], frame.u.to_numpy())
    assert_fit(rp.fit_curve(decay, frame.x, frame.y[::-1], [4, 1, 0], uy=frame.u), *theirs, 1e-5)
    column = rp.to_series(rp.measured(frame.y, frame.u))
    assert_fit(rp.fit_curve(decay, frame.x[::-1], column, [4, 1, 0]), *theirs, 1e-5)


def test_a_fit_of_a_formula_can_be_pickled():
    fit = rp.fit_curve(lambda x, a, tau, c: decay(x, a, tau, c), X, Y, [4, 1, 0])
    assert rp.propagate(pickle.loads(pickle.dumps(fit)).predict(3) - fit.predict(3)).std == 0


def test_a_poor_linearisation_gets_the_real_limits():
    """y = 1/a is 1 ± 0.25, so two deviations allow a from 1/1.5 to 1/0.5."""
    with pytest.warns(rp.AccuracyWarning, match=r"a from 0\.66\d to 2, not 1.00 ± 0.50"):
        assert len(rp.fit_curve("1/a", [0], [1], {"a": 2}, uy=0.25).notes) == 1
    with pytest.warns(rp.AccuracyWarning, match=r"a from 0\.45\d to ∞"):
        rp.fit_curve("1/a", [0], [1], {"a": 2}, uy=0.6)
    assert not rp.fit_curve("1/a", [0], [1], {"a": 2}, uy=0.05).notes


@pytest.mark.parametrize("uy", [None, 0.05])
def test_a_false_minimum_is_a_warning(uy):
    y = 2 * np.exp(-((X - 2) ** 2)) + 3 * np.exp(-((X - 8) ** 2)) + 0.05 * NOISE
    with pytest.warns(rp.AccuracyWarning, match="false minimum"):
        rp.fit_curve("a*exp(-(x - m)^2)", X, y, {"a": 1, "m": 2}, uy=uy)


@pytest.mark.parametrize(
    ("y", "uy", "note"),
    [
        (Y, 0.02, "times as much as their uncertainties"),
        (Y + 0.2 * np.sin(2 * X), None, "Neighbouring residuals"),
        (decay(X, 5, 2, 1), None, "counts as exact"),
    ],
)
def test_what_the_residuals_tell(y, uy, note):
    (found,) = rp.fit_curve(decay, X, y, [4, 1, 0], uy=uy).notes
    assert note in found


def test_rounding_that_rivals_the_uncertainties_is_a_warning():
    with pytest.warns(rp.AccuracyWarning, match="model's rounding"):
        rp.fit_curve(opaque(line), 1e9 + X, X, [0, 0], uy=1e-7)


@each_way
@pytest.mark.parametrize(
    ("model", "y", "start", "cause"),
    [
        (lambda x, a, b: a * b * x, X + NOISE, [1, 2], "cannot determine .* apart"),
        (lambda x, a, b, c: a * np.exp(b - x / c), Y, [1, 1, 1], "cannot determine .* apart"),
        (lambda x, a, b: a * x, X + NOISE, [1, 2], "cannot determine (b|p1): .* does not change"),
        (lambda x, a, b: a * np.sin(b * x), Y, [0, 0], "does not change with them"),
        (MODELS["gauss"][0], Y, [1, 500, 1, 0], "cannot determine"),
        (MODELS["enzyme"][0], 2 * X, [1, 1], "cannot determine|does not converge"),
        (lambda x, a, b: np.sqrt(a) * x + b, NOISE - X, [1, 0], "does not converge"),
        (lambda x, a: a * np.log(x), Y, [1], "no value at the start.* first at x = 0"),
        (lambda x, a: a * math.log(x), Y, [1], "no value at the start.* 1 of the 40"),
    ],
)
def test_a_fit_that_has_no_answer_says_why(model, y, start, cause, way):
    with pytest.raises((rp.InputError, rp.DomainError), match=cause):
        rp.fit_curve(way(model), X, y, start)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x": X[:3], "y": Y[:3]}, "too few points, 3, for 3 parameters"),
        ({"x": X[:2], "y": Y[:2], "uy": 1}, "too few points, 2"),
        ({"x": [], "y": []}, "too few points, 0"),
        ({"x": X[1:]}, "lengths must be equal"),
        ({"x": np.ones(40)}, "cannot determine"),
        ({"y": np.where(X > 5, np.nan, Y)}, "y is NaN at index 20"),
        ({"uy": X}, "index 0 has an uncertainty of 0"),
        ({"uy": 0}, "every uncertainty is 0"),
        ({"ux": -1}, "cannot be negative"),
        ({"y": rp.measured(Y, 0.1), "uy": 1}, "leave out uy"),
        ({"y": Y * rp.measured(1, 0.1)}, "covariance is singular"),
        ({"start": [1, 1]}, "missing a required argument: 'c'"),
        ({"start": [1, np.nan, 1]}, "the start is NaN at index 1"),
        ({"start": []}, "at least one"),
        ({"model": "a*x"}, "start by name"),
        ({"model": "a*t", "start": {"a": 1}}, "no starting value for t.* call the variable x"),
        ({"model": "a*x", "start": {"a": 1, "b": 1}}, "names b, which is not in the model"),
        ({"model": "a*x", "start": {"a": 1, "x": 1}}, "x is the model's variable"),
        ({"model": "a*x*1j", "start": {"a": 1}}, "real number|complex"),
        ({"model": "__import__('os')", "start": {"a": 1}}, "unknown function|not allowed"),
        ({"model": 3}, "must be a function"),
        ({"model": lambda x, *p: None}, "real numbers, not NoneType"),
        ({"model": lambda x, *p: np.ones(3)}, "one y for each x"),
        ({"model": lambda x, *p: x * rp.measured(9.8, 0.1, name="g")}, "uncertain input, g"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(rp.InputError, match=cause):
        rp.fit_curve(**{"model": decay, "x": X, "y": Y, "start": [4, 1, 0]} | change)


def test_a_mistake_in_the_model_is_not_hidden():
    with pytest.raises(KeyError, match="gain"), warnings.catch_warnings(action="error"):
        rp.fit_curve(lambda x, a: a * x * {}["gain"], X, Y, [1])
