import math
import pickle
from fractions import Fraction

import numpy as np
import odrpack
import pytest
from numpy.testing import assert_allclose
from pytest import approx  # noqa: PT013
from scipy import optimize, stats

import rodeprop as rp

METHODS = ("york", "dorozhovets", "direct", "inverse", "geometric", "orthogonal")

PEARSON = {
    "x": [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4],
    "y": [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
    "ux": np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5,
    "uy": np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5,
}


def moments(expr):
    result = rp.propagate(expr)
    return result.mean, result.std


def noisy(rng, slope=2.0, ux=0.3, uy=0.5, count=30):
    x = np.linspace(1, 11, count)
    return x + rng.normal(0, ux, count), 3 + slope * x + rng.normal(0, uy, count)


def test_gum_h3_thermometer():
    t = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    b = -np.array([171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160]) / 1000
    fit = rp.fit_line(np.array(t) - 20, b)
    assert (fit.method, fit.dof, fit.slope.dof) == ("direct", 9, 9)
    assert moments(fit.intercept) == approx((-0.1712038, 0.0028776), abs=5e-8)
    assert moments(fit.slope) == approx((0.00218270, 0.00066794), abs=5e-9)
    assert rp.correlation([fit.slope, fit.intercept])[0, 1] == approx(-0.93043, abs=5e-6)
    assert moments(fit.predict(10)) == approx((-0.1493768, 0.0041386), abs=5e-8)
    assert rp.budget(fit.predict(10)).dof == approx(9)
    assert "correlation  -0.9304" in str(fit)


def test_pearsons_points_with_yorks_weights():
    fit = rp.fit_line(**PEARSON)
    (slope, u_slope), (intercept, u_intercept) = moments(fit.slope), moments(fit.intercept)
    assert (fit.method, fit.dof, fit.slope.dof, fit.notes) == ("york", 8, math.inf, ())
    assert slope == approx(-0.480533407, abs=5e-10)
    assert intercept == approx(5.47991022, abs=5e-9)
    assert (u_slope, u_intercept) == approx((0.0579850, 0.2949707), abs=5e-8)
    assert rp.covariance([fit.slope, fit.intercept])[0, 1] == approx(-0.0164725, abs=5e-8)
    assert fit.chi2 == approx(11.866353, abs=5e-7)


@pytest.mark.parametrize("seed", range(12))
def test_york_agrees_with_odrpack(seed):
    rng = np.random.default_rng(seed)
    slope, (ux, uy) = rng.normal(0, 3), rng.uniform(0.05, 1, (2, 30))
    x, y = noisy(rng, slope, ux, uy)
    peer = odrpack.odr_fit(
        lambda x, b: b[0] + b[1] * x, x, y, [3.0, slope], weight_x=ux**-2, weight_y=uy**-2,
        sstol=1e-15, partol=1e-15, maxit=500, diff_scheme="central",
    )  # fmt: skip
    fit = rp.fit_line(x, y, ux, uy)
    assert_allclose([moments(fit.intercept)[0], moments(fit.slope)[0]], peer.beta, rtol=1e-6)
    assert_allclose(rp.covariance([fit.intercept, fit.slope]), peer.cov_beta, rtol=1e-5)
    assert fit.chi2 == approx(peer.sum_square, rel=1e-10)


@pytest.mark.filterwarnings("ignore:A line in another direction")
def test_york_finds_the_lowest_of_several_minima():
    rng = np.random.default_rng(1)
    slopes = np.tan(np.linspace(-1.57, 1.57, 6000))[:, None]
    for _ in range(100):
        (x, y), (ux, uy) = rng.normal(size=(2, 6)), 10 ** rng.uniform(-2, 1, (2, 6))
        weights, heights = 1 / (uy**2 + slopes**2 * ux**2), y - slopes * x
        heights -= np.average(heights, 1, weights, keepdims=True)
        assert rp.fit_line(x, y, ux, uy).chi2 <= (weights * heights**2).sum(1).min() * (1 + 1e-9)


@pytest.mark.parametrize("slope", [2.0, -2.0, 0.3, -40.0])
@pytest.mark.parametrize(("ux", "uy"), [(0.3, 0.5), (0.6, 0.01), (0.01, 0.7)])
def test_dorozhovets_slope_minimises_his_objective(slope, ux, uy):
    x, y = noisy(np.random.default_rng(2), slope, ux, uy)

    def objective(a):
        return np.mean((y - y.mean() - a * (x - x.mean())) ** 2) / (uy + abs(a) * ux) ** 2

    start = min(np.linspace(-80, 80, 1601), key=objective)
    best = optimize.minimize_scalar(objective, (start - 0.1, start, start + 0.1), tol=1e-12).x
    fit = rp.fit_line(x, y, ux, uy, "dorozhovets")
    assert moments(fit.slope)[0] == approx(best, rel=1e-7)
    assert moments(fit.predict(x.mean()))[0] == approx(y.mean())


@pytest.mark.parametrize("slope", [1.5, -1e-9, 1e9])
def test_special_cases_against_other_routes(slope):
    x, y = noisy(np.random.default_rng(3), slope, uy=abs(slope) / 2)
    along = np.linalg.svd(np.c_[x - x.mean(), y - y.mean()]).Vh[0]
    expected = {
        "direct": stats.linregress(x, y).slope,
        "inverse": 1 / stats.linregress(y, x).slope,
        "geometric": np.sign(slope) * y.std() / x.std(),
        "orthogonal": along[1] / along[0],
    }
    for method, value in expected.items():
        assert_allclose(moments(rp.fit_line(x, y, method=method).slope)[0], value, rtol=1e-7)


@pytest.mark.parametrize(("method", "axis"), [("direct", "uy"), ("inverse", "ux")])
def test_weights_along_one_axis_give_yorks_line(method, axis):
    points = {name: PEARSON[name] for name in ("x", "y", axis)}
    ours, york = rp.fit_line(**points, method=method), rp.fit_line(**points)
    assert moments(ours.slope) == approx(moments(york.slope), rel=1e-12)
    assert moments(ours.intercept) == approx(moments(york.intercept), rel=1e-12)


@pytest.mark.parametrize("method", METHODS[:-1])
@pytest.mark.parametrize(("kx", "ky"), [(1.8, 1000), (-1e-60, 1e40), (1e100, -1e90)])
def test_a_change_of_units_changes_nothing(method, kx, ky):
    x, y = noisy(np.random.default_rng(4))
    slope, std = moments(rp.fit_line(x, y, 0.3, 0.5, method).slope)
    other = rp.fit_line(kx * (x + 32), ky * y, 0.3 * abs(kx), 0.5 * abs(ky), method)
    assert_allclose(moments(other.slope), [slope * ky / kx, std * abs(ky / kx)], rtol=1e-12)


@pytest.mark.parametrize(
    ("method", "slope", "ux", "uy"),
    [("york", 2, 0.3, 0.5), ("dorozhovets", 2, 0.3, 0.5), ("dorozhovets", -0.5, 0.6, 0.1)],
)
def test_stated_uncertainty_agrees_with_simulation(method, slope, ux, uy):
    rng = np.random.default_rng(5)
    fits = [rp.fit_line(*noisy(rng, slope, ux, uy), ux, uy, method) for _ in range(600)]
    for results in [fit.slope for fit in fits], [fit.intercept for fit in fits]:
        values, stds = np.array([moments(result) for result in results]).T
        assert stds.mean() == approx(values.std(), rel=3 / math.sqrt(2 * len(fits)))


@pytest.mark.parametrize(
    ("method", "ux", "uy"),
    [("direct", 0, 0.5), ("inverse", 0.3, 0), ("geometric", 0.2, 0.4), ("orthogonal", 0.3, 0.3)],
)
def test_intervals_from_the_scatter_of_few_points_hold(method, ux, uy):
    rng = np.random.default_rng(6)
    fits = [rp.fit_line(*noisy(rng, 2, ux, uy, count=6), method=method) for _ in range(2000)]
    values, stds = np.array([(fit.slope._mean, fit.slope._scale) for fit in fits]).T
    assert 0.925 < np.mean(abs(values - 2) < stats.t.ppf(0.975, fits[0].slope.dof) * stds) < 0.975


@pytest.mark.parametrize("method", METHODS[1:])
def test_covariance_is_the_law_of_propagation_through_the_fit(method):
    points = np.array([PEARSON["x"], PEARSON["y"]])
    stds = np.array([PEARSON["ux"], PEARSON["uy"]])
    if method == "dorozhovets":
        stds[:] = [[0.2], [0.3]]

    def results(points):
        fit = rp.fit_line(*points, *stds, method)
        return [fit.intercept, fit.slope]

    def line(step):
        return np.array([moments(result)[0] for result in results(points + step * stds)])

    slopes = np.array([line(s) - line(-s) for s in 1e-4 * np.eye(20).reshape(20, 2, 10)]) / 2e-4
    assert_allclose(rp.covariance(results(points)), slopes.T @ slopes, rtol=1e-7)


def test_dorozhovets_bias_is_stated():
    rng = np.random.default_rng(7)
    true = rng.normal(size=100_000)
    x, y = true + rng.normal(0, 0.5, true.size), 2 * true + rng.normal(0, 3, true.size)
    his, york = rp.fit_line(x, y, 0.5, 3, "dorozhovets"), rp.fit_line(x, y, 0.5, 3)
    assert moments(his.slope)[0] == approx((2 * 3 + 13 * 0.5) / (1.25 * 3 + 2 * 0.5), abs=0.03)
    assert moments(york.slope)[0] == approx(2, abs=0.04)
    assert "biased" in his.notes[-1]
    # Asymptotically the stated uncertainty is short by v/(1 + v), with v = 0.5² 3²/(3² + 1²).
    assert ["about 18 % too small" in note for note in york.notes] == [True]


@pytest.mark.parametrize("step", [1.0, 1e-3])
def test_time_stamps_lose_no_digits(step):
    rng = np.random.default_rng(8)
    x = 1.7e9 + step * np.sort(rng.uniform(0, 20, 25))
    y = 5 + 0.3 * (x - 1.7e9) / step + rng.normal(0, 0.01, 25)
    xs, ys = (np.array([Fraction(v) for v in values]) for values in (x, y))
    dx, at = xs - xs.mean(), x[3]
    slope = (dx @ ys) / (dx @ dx)
    variance = ((ys - ys.mean() - slope * dx) ** 2).sum() / 23
    level = float(ys.mean() + slope * dx[3])
    std = math.sqrt(variance * (Fraction(1, 25) + dx[3] ** 2 / (dx @ dx)))
    fit = rp.fit_line(x, y)
    assert moments(fit.slope)[0] == approx(float(slope), rel=1e-14)
    assert_allclose(moments(fit.predict(at)), [level, std], rtol=1e-12)
    assert moments(fit.intercept + fit.slope * at)[1] == approx(std, rel=1e-3)
    assert rp.propagate(fit.invert(level), "taylor").mean == approx(at, abs=3e-7)
    for method in METHODS:
        far, near = (rp.fit_line(t, y, step / 100, 0.01, method) for t in (x, x - 1.7e9))
        assert_allclose(moments(far.slope), moments(near.slope), rtol=1e-12)
        assert_allclose(moments(far.predict(at)), moments(near.predict(at - 1.7e9)), rtol=1e-12)


def test_predictions_share_the_line():
    fit = pickle.loads(pickle.dumps(rp.fit_line(**PEARSON)))
    assert moments(fit.predict(5) - fit.predict(3)) == approx(moments(2 * fit.slope))
    x = rp.measured(4, 0.1)
    back = rp.propagate(fit.invert(fit.predict(x)), "taylor")
    assert (back.mean, back.std) == approx((4, 0.1))
    assert_allclose(fit._band([0, 9]), moments(fit.predict([0, 9])))
    assert_allclose(fit.residuals, fit.y - moments(fit.predict(fit.x))[0], atol=1e-14)


def test_edges_that_have_an_answer():
    assert moments(rp.fit_line([0, 2], [1, 5], uy=0.1).slope) == approx((2, 0.1 / math.sqrt(2)))
    assert moments(rp.fit_line([0, 1, 2], [1, 3, 5]).slope) == approx((2, 0), abs=1e-15)
    for method in "york", "direct", "orthogonal":
        level = rp.fit_line([0, 1, 2], [4, 4, 4], 0.1, 0.1, method)
        assert moments(level.slope) == approx((0, 0.1 / math.sqrt(2)), abs=1e-15)
    mixed = rp.fit_line([0, 1, 2, 3], [1, 3, 5, 7], [0, 0.1, 0, 0.1], [0.1, 0, 0.1, 0])
    assert moments(mixed.slope)[0] == approx(2)


def test_doubts_are_told():
    x, y = noisy(np.random.default_rng(9))
    assert "scatter" in rp.fit_line(x, y, 0.03, 0.05).notes[0]
    with pytest.warns(rp.AccuracyWarning, match="rises or falls"):
        rp.fit_line([0, 1, 2, 3], [1, 2, 2, 1.1], 0.5, 0.5, "dorozhovets")
    with pytest.warns(rp.AccuracyWarning, match="another direction"):
        rp.fit_line([-1, 1, -1, 1], [-1, 1, 1, -1], [1, 1, 0.1, 0.1], [0.1, 0.1, 1, 1.1])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"y": [1, 2]}, "x has 3 values and y has 2"),
        ({"x": [1, 2], "y": [1, 2]}, "too few points"),
        ({"x": [], "y": [], "uy": 1}, "too few points"),
        ({"x": [0.1, 0.1, 0.1]}, "no spread"),
        ({"uy": [1, -1, 1]}, "uy is -1 at index 1; .* negative"),
        ({"ux": [1, 1]}, "one for each of the 3 points"),
        ({"y": [1, 2, math.nan]}, "y is NaN at index 2"),
        ({"ux": math.inf}, "ux is inf"),
        ({"x": [[1, 2, 3]]}, "flat list"),
        ({"x": ["1", "2", "3"]}, "x must be a real number"),
        ({"y": rp.measured([1, 2, 3], 0.1)}, "not expressions"),
        ({"method": "odr"}, "no method 'odr'"),
        ({"method": "york"}, "needs uncertainties"),
        ({"ux": 0, "uy": 0}, "every uncertainty is 0"),
        ({"uy": [1, 0, 1]}, "both 0 at index 1"),
        ({"uy": [1, 0, 1], "method": "direct"}, "uy is 0 at index 1"),
        ({"uy": [1, 2, 1], "method": "dorozhovets"}, "one ux and one uy"),
        ({"y": [1, 2, 1], "method": "geometric"}, "uncorrelated"),
        ({"y": [0.1, 0.1, 0.1], "method": "inverse"}, "uncorrelated"),
        ({"y": [1, 1, 1], "ux": 1}, "y has no spread"),
        ({"y": [0, 9, 0], "ux": 1, "uy": 1}, "does not converge.*vertical"),
        ({"x": [0, 1, 0, 1], "y": [0, 0, 1, 1], "ux": 1, "uy": 1}, "not converge.*all directions"),
        ({"uy": 1e170}, "check its unit"),
        ({"uy": 1e-170}, "check its unit"),
        ({"x": [1e200, 2e200, 3e200]}, "change their unit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(rp.RodepropError, match=cause):
        rp.fit_line(**({"x": [1, 2, 3], "y": [2, 4, 7]} | changes))


def test_time_stamps_that_floats_cannot_hold():
    with pytest.warns(rp.AccuracyWarning, match="steps of 256"):
        rp.fit_line(1_700_000_000 * 10**9 + np.array([0, 100, 200, 1000]), [0, 1, 2, 10])


def test_points_without_scatter_get_a_note():
    assert "counts as exact" in rp.fit_line([0, 1, 2], [1, 3, 5]).notes[0]
