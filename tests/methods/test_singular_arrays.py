"""Arrays with poles, edges, kinks and 0/0s are integrated whole, and as truly as scalars are."""

import io
import math
import sys
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special, stats

import rodeprop as rp
from rodeprop import _progress
from rodeprop._methods import auto
from rodeprop._methods.integrate.arrays import run
from rodeprop._singularities.arrays import judge
from tests.methods import oracle, random_formulas

COUNT = 120  # enough for scouts to go first


@pytest.fixture
def none_alone(monkeypatch):
    def refuse(method, program, indices, into):
        assert not len(indices)

    monkeypatch.setattr(auto, "one_by_one", refuse)


def quietly(expr, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.AccuracyWarning)
        return rp.propagate(expr, **options)


def scattered(mean, std, seed=0):
    """Return an input whose first element has this mean, and whose others are near it."""
    shifts = np.random.default_rng(seed).uniform(-0.2, 0.2, COUNT)
    return rp.normal(mean + std * np.r_[0, shifts[1:]], std)


def formula(text, **inputs):
    return rp.parse(text, {k: scattered(*x, seed) for seed, (k, x) in enumerate(inputs.items())})


def by_quadrature(given, mean, std, ends=(-9, 9)):
    """Return the moments from ``given(x)``: the integrals of 1, f and f² over all but x."""
    kept, first, second = integrate.quad_vec(
        lambda z: np.array(given(mean + std * z)) * np.exp(-z * z / 2),
        ends[0],
        ends[-1],
        points=ends[1:-1] or None,
        epsrel=1e-13,
    )[0]
    return first / kept, np.sqrt(second / kept - (first / kept) ** 2)


def over(f, *others, order=40):
    """Return such a `given`, for a formula that is smooth in the other Gaussians."""
    z, w = special.roots_hermitenorm(order)
    z, w = z[abs(z) < 8], w[abs(z) < 8]
    grid = np.ix_(*(mean + std * z for mean, std in others))
    weights = np.prod(np.broadcast_arrays(*np.ix_(*[w] * len(others))), axis=0)
    return lambda x: [np.sum(weights * f(x, *grid) ** k) for k in range(3)]


def folded(a):
    """The integrals of |a·b − c|, for b = 3 ± 0.1 and c = 6.2 ± 0.2."""
    mean, std = 3 * a - 6.2, np.hypot(0.1 * a, 0.2)
    return 1, stats.foldnorm.mean(abs(mean) / std, scale=std), mean**2 + std**2


def beside_an_edge(c):
    """The integrals of c·√(a·b − c), for a = 2 ± 0.02 and b = 3 ± 0.1, over the root r itself."""
    (z, w), (r, v) = special.roots_hermitenorm(12), np.polynomial.legendre.leggauss(200)
    a, r = 2 + 0.02 * z[:, None], 1.2 * (r + 1)
    weights = w @ stats.norm.pdf(r * r + c, 3 * a, 0.1 * a) * r * v
    return [weights @ (c * r) ** k for k in range(3)]


def past_an_edge(f, multiple):
    """The integrals of f(x, y), over the x = 1 ± 0.05 that are above a multiple of y."""
    r, v = np.polynomial.legendre.leggauss(120)

    def given(y):
        x = multiple * y + (root := 0.5 * (r + 1)) ** 2
        return [(stats.norm.pdf(x, 1, 0.05) * root * v) @ f(x, y) ** k for k in range(3)]

    return given


CASES = {
    "a kink on a curved surface": (
        lambda: formula("abs(a*b - c)", a=(2, 0.1), b=(3, 0.1), c=(6.2, 0.2)),
        lambda: by_quadrature(folded, 2, 0.1),
    ),
    "an edge that is too far to matter": (
        lambda: formula("s**n/(k**n + s**n)", k=(1.5, 0.2), s=(2, 0.1), n=(2.8, 0.3)),
        lambda: by_quadrature(
            over(lambda k, s, n: 1 / (1 + (k / s) ** n), (2, 0.1), (2.8, 0.3)), 1.5, 0.2, (-7.5, 9)
        ),
    ),
    "a near edge": (
        lambda: formula("log(x)*exp(x*y)", x=(0.3, 0.2), y=(1, 0.1)),
        lambda: by_quadrature(
            over(lambda x, y: np.log(x + 1e-300) * np.exp(x * y), (1, 0.1)),
            0.3,
            0.2,
            (-1.5 + 1e-15, 9),
        ),
    ),
    "a far edge across three inputs": (
        lambda: formula("sqrt(a*b - c)*c", a=(2, 0.02), b=(3, 0.1), c=(4.4, 0.2)),
        lambda: by_quadrature(beside_an_edge, 4.4, 0.2),
    ),
    "two edges": (
        lambda: formula("sqrt(1 - x**2)*exp(x)", x=(0.2, 0.4)),
        lambda: by_quadrature(over(lambda x: np.sqrt(1 - x * x) * np.exp(x)), 0.2, 0.4, (-3, 2)),
    ),
    "a root of what is clipped": (
        lambda: formula("maximum(x, 0)**1.5", x=(1, 1)),
        lambda: by_quadrature(over(lambda x: np.float64(max(x, 0)) ** 1.5), 1, 1, (-9, -1, 9)),
    ),
    "a harmless 0/0, with nodes on it": (
        lambda: formula("x/(exp(n*x) - 1)", x=(0, 0.5), n=(1, 0.05)),
        lambda: by_quadrature(over(lambda x, n: 1 / n / special.exprel(n * x), (1, 0.05)), 0, 0.5),
    ),
    "a great jump far in a tail": (
        lambda: formula("1/(exp(9.6/t) - 1)", t=(1, 0.15)),
        lambda: by_quadrature(
            over(lambda t: 1 / np.expm1(min(9.6 / t, 700))), 1, 0.15, (-9, -1 / 0.15, 9)
        ),
    ),
    "a sharp ridge": (
        lambda: formula("1/(1 + exp(3*x/t))", x=(1, 1), t=(1, 0.02)),
        lambda: by_quadrature(over(lambda x, t: special.expit(-3 * x / t), (1, 0.02)), 1, 1),
    ),
    "a step whose divisor is 0 nowhere": (
        lambda: formula("1/(1 + exp(6*x/t))", x=(1, 1), t=(1, 0.02)),
        lambda: by_quadrature(over(lambda x, t: special.expit(-6 * x / t), (1, 0.02)), 1, 1),
    ),
    "an edge under an exponential": (
        lambda: formula("sqrt(exp(x) - 3)", x=(1.5, 0.2)),
        lambda: by_quadrature(
            over(lambda x: np.sqrt(abs(np.exp(x) - 3))), 1.5, 0.2, ((np.log(3) - 1.5) / 0.2, 9)
        ),
    ),
    "a kink under a logarithm": (
        lambda: formula("abs(log(x))", x=(1.1, 0.1)),
        lambda: by_quadrature(over(lambda x: abs(np.log(x))), 1.1, 0.1, (-9, -1, 9)),
    ),
    "a far pole, which is cut off": (
        lambda: formula("y/(x + x**2/9)", x=(6, 1), y=(1, 0.1)),
        lambda: by_quadrature(over(lambda x, y: y / (x + x * x / 9), (1, 0.1)), 6, 1, (-5.5, 9)),
    ),
    "an edge at a ratio, which falls towards it": (
        lambda: formula("sqrt(x/y - 0.8)", x=(1, 0.05), y=(1, 0.04)),
        lambda: by_quadrature(past_an_edge(lambda x, y: np.sqrt(x / y - 0.8), 0.8), 1, 0.04),
    ),
    "the same ratio upside down": (
        lambda: formula("sqrt(1.25 - y/x)", x=(1, 0.05), y=(1, 0.04)),
        lambda: by_quadrature(past_an_edge(lambda x, y: np.sqrt(1.25 - y / x), 0.8), 1, 0.04),
    ),
    "an edge between two powers": (
        lambda: formula("sqrt(x**-2*0.81 - y**-2)*x", y=(1, 0.05), x=(0.8, 0.04)),
        lambda: by_quadrature(
            past_an_edge(lambda y, x: np.sqrt(0.81 / x**2 - y**-2.0) * x, 1 / 0.9), 0.8, 0.04
        ),
    ),
    "the length of a vector": (
        lambda: formula("hypot(x, y)", x=(0.6, 1), y=(0.8, 1)),
        lambda: (stats.rice.mean(1), stats.rice.std(1)),
    ),
    "the same, with its squares multiplied out": (
        lambda: formula("sqrt(x*x + x*y + y*y - y*(x + 1) + 0.25)", x=(0.6, 1), y=(1.3, 1)),
        lambda: (stats.rice.mean(1), stats.rice.std(1)),
    ),
}


@pytest.mark.usefixtures("none_alone")
@pytest.mark.parametrize("name", CASES)
def test_no_element_goes_alone_and_the_error_holds(name):
    make, truth = CASES[name]
    found, (mean, std) = quietly(make()), truth()
    assert found.status == "numerical"
    assert np.all(found.error <= 1e-8 * found.std)
    assert max(abs(found.mean[0] - mean), abs(found.std[0] - std)) <= found.error[0] + 1e-13


@pytest.mark.usefixtures("none_alone")
@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
@pytest.mark.parametrize("kind", ["normal", "uniform"])
def test_the_error_holds_for_every_element_beside_a_dip(kind, tolerance):
    """Among so many, some have two orders that agree by chance."""
    means, z = np.linspace(0, 1.5, 600), np.linspace(-9, 9, 241)
    u, v = (z, np.exp(-z * z / 2)) if kind == "normal" else np.polynomial.legendre.leggauss(60)
    x, y = rp.normal(means, 0.3), getattr(rp, kind)(np.ones(len(means)), 0.2)
    found = rp.propagate(rp.log(0.02 + (x * y) ** 2), tolerance=tolerance)
    weights = np.outer(np.exp(-z * z / 2), v)
    for i, mean in enumerate(means):
        f = np.log(0.02 + np.outer(mean + 0.3 * z, 1 + 0.2 * u) ** 2)
        centre = np.average(f, weights=weights)
        std = np.average((f - centre) ** 2, weights=weights) ** 0.5
        assert max(abs(found.mean[i] - centre), abs(found.std[i] - std)) <= found.error[i] + 1e-11


@pytest.mark.usefixtures("none_alone")
def test_a_long_array_is_cut_into_blocks_without_mixing_its_elements():
    rng = np.random.default_rng(0)
    means, stds = rng.uniform(-3, 3, 12_000), rng.uniform(0.1, 0.8, 12_000)
    x, n = rp.normal(means, stds), rp.normal(np.ones(len(means)), 0.05)
    found = rp.propagate(x / (rp.exp(n * x) - 1))
    given = over(lambda x, n: 1 / n / special.exprel(n * x), (1, 0.05))
    for i in (0, 4_999, 5_000, 9_999, 10_000, 11_999):
        mean, std = by_quadrature(given, means[i], stds[i])
        assert max(abs(found.mean[i] - mean), abs(found.std[i] - std)) <= found.error[i] + 1e-13


@pytest.mark.usefixtures("none_alone")
def test_many_inputs_that_act_only_together():
    """About 0, no grid on fewer than all three factors sees their product."""
    x, y, z = (rp.normal(np.zeros(COUNT), 0.3) for _ in range(3))
    others = [scattered(1, 0.01, seed) for seed in range(5)]
    ring = sum(a / b for a, b in zip(others, others[1:] + others[:1], strict=True))
    found = rp.propagate(rp.arctan(x * y * z + ring - 5), tolerance=1e-4)
    rng = np.random.default_rng(0)
    sampled = np.arctan(rng.normal(0, 0.3, (3, 400_000)).prod(axis=0)).std()
    assert found.std == pytest.approx(sampled, rel=0.02)


@pytest.mark.usefixtures("none_alone")
def test_a_near_pole_on_a_curved_surface_is_told():
    expr = formula("1/(a*b - 1)", a=(1.2, 0.1), b=(1, 0.1))
    with pytest.warns(rp.AccuracyWarning, match=f"at {COUNT} of {COUNT} .* no finite variance"):
        assert rp.propagate(expr).status == "approximate"


def sinc(x):
    return np.sinc(x / np.pi)


def log_mean(x, y):
    return y * special.exprel(np.log(x / y))


HARMLESS = {
    "(x - y)/log(x/y)": log_mean,
    "(y**3 - x**3)/(x**2 - y**2)": lambda x, y: -(x * x + x * y + y * y) / (x + y),
    "(x - 1)/(1 - x**(-3*y))": lambda x, y: (
        log_mean(x, 1) / 3 / y / special.exprel(-3 * y * np.log(x))
    ),
    "(1 - cos(y*(x - 1)))/(x - 1)**2": lambda x, y: (y * sinc(y * (x - 1) / 2)) ** 2 / 2,
}


@pytest.mark.usefixtures("none_alone")
@pytest.mark.parametrize("text", HARMLESS)
@pytest.mark.parametrize("width", [0.06, 0.008])
def test_the_form_proves_a_zero_harmless_wherever_the_nodes_fall(text, width, monkeypatch):
    monkeypatch.delattr(judge, "is_removable")
    rng, (z, w) = np.random.default_rng(0), special.roots_hermitenorm(14)
    nodes = np.concatenate([special.roots_hermitenorm(n)[0] for n in range(2, 8)])
    shifts = np.r_[np.add.outer(nodes, [0, 1e-12, 1e-8, 1e-5]).ravel(), rng.normal(size=200)]
    s, t = width * rng.uniform(0.3, 1, (2, len(shifts)))
    inputs = {"x": rp.normal(1 + s * shifts, s), "y": rp.normal(np.ones(len(t)), t)}
    found = rp.propagate(rp.parse(text, inputs))
    f = HARMLESS[text](1 + s * (shifts + z[:, None, None]), 1 + t * z[:, None]).reshape(-1, len(s))
    mean = (weights := np.outer(w, w).ravel() / w.sum() ** 2) @ f
    gap = np.maximum(abs(found.mean - mean), abs(found.std - np.sqrt(weights @ (f - mean) ** 2)))
    assert np.all(gap <= found.error + 1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "sin(y*(x - 1) - 1e-5)/(x - 1)",
        "(x - 1.0001*y)/log(x/y)",
        "(x - y)/log(x/y)**2",
        "sin(x - 1)/(1 - cos(x - 1))",
        "log(x)/((x - 1)*(exp(x + log(3) - 1) - 3))",
        "log(x)/(exp(x - 1) - x)",
    ],
)
def test_a_zero_of_too_low_an_order_leaves_a_pole(text):
    inputs = {"x": rp.normal([1.01, 1.02], 0.05), "y": rp.normal([1, 1], 0.05)}
    assert quietly(rp.parse(text, inputs)).status == "approximate"


@pytest.mark.usefixtures("none_alone")
def test_a_pole_that_ends_the_domain_beside_the_centre_is_told():
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        found = rp.propagate((1 - rp.uniform(np.array([0.99, 0.998]), 0.015) ** 2) ** -0.5)
    assert found.mean == pytest.approx((1 - np.array([0.99, 0.998]) ** 2) ** -0.5)


def test_an_angle_that_crosses_its_cut_is_still_told():
    with pytest.warns(rp.AccuracyWarning, match="at 1 of 2 .* crosses its cut"):
        rp.propagate(rp.arctan2(rp.normal([0.5, 1], 0.3), rp.normal([0.5, 1.2], 0.3)))


def test_a_pole_that_is_in_the_domain_only_past_a_corner_is_found():
    a, b = rp.normal([1, 1], 0.35), rp.normal([1, 1], 0.35)
    assert quietly(rp.sqrt((a - 0.3) * (b - 0.3) / abs(a)), tolerance=0.01).status == "approximate"


def test_what_lies_within_rounding_of_a_mild_pole_counts():
    """With |a − b| = t⁴, the integrand is smooth in t."""
    a, b = rp.normal([2.0], 0.4), rp.normal([1.5], 1.2)
    found = rp.propagate(abs(a - b) ** -0.25 / (1 + abs(a)), tolerance=1e-6)
    x, w = np.polynomial.legendre.leggauss(200)
    x, w = np.r_[x + 1, -1 - x] / 2, np.r_[w, w]
    t, a = 1.93 * abs(x), 6 * x[:, None]
    density = np.exp(-(((a - 2) / 0.4) ** 2 + ((a - np.sign(x) * t**4 - 1.5) / 1.2) ** 2) / 2)
    f, weights = 1 / t / (1 + abs(a)), np.outer(w, w * t**3) * density
    std = np.average((f - np.average(f, weights=weights)) ** 2, weights=weights) ** 0.5
    assert abs(found.std[0] - std) <= found.error[0]


def test_a_pole_beside_a_harmless_zero_is_not_bridged():
    expr = formula("sin(x - 1e-5)/x", x=(0.5, 1))
    assert quietly(expr).status == "approximate"


def test_a_lost_tail_is_told_in_the_scalars_words():
    expr = formula("arcsin(x/y)", x=(0.9, 0.05), y=(1, 0.02))
    (whole,), (alone,) = (quietly(e).notes[:1] for e in (expr, expr[0]))
    share = 100 * stats.norm.sf(0.1 / np.hypot(0.05, 0.02))
    assert f": {share:.2g} % of the distribution was left out" in whole
    assert whole.partition("whose")[2] == alone.partition("whose")[2]


def test_growth_that_needs_two_axes_at_once_counts():
    case = random_formulas.case("growth", 108)
    inputs = {k: rp.normal(np.full(2, x), s) for k, (_, x, s) in case.inputs.items()}
    found, truth = rp.propagate(rp.parse(case.text, inputs)), oracle.truth(case)
    assert abs(found.std[0] - truth.std) <= found.error[0] + truth.doubt


def test_the_error_along_the_worst_lines_counts():
    """Only the lines beside one corner pass near the pole."""
    case = random_formulas.case("missed_pole", 5)
    inputs = {k: getattr(rp, kind)(np.full(3, x), s) for k, (kind, x, s) in case.inputs.items()}
    found, truth = rp.propagate(rp.parse(f"abs({case.text})", inputs)), oracle.truth(case)
    assert abs(found.std[0] - truth.std) <= found.error[0] + truth.doubt


@pytest.mark.usefixtures("none_alone")
def test_dask_chunks_go_whole_too():
    da = pytest.importorskip("dask.array")
    means = da.from_array(np.linspace(0, 3, 40), chunks=20)
    found = rp.propagate(rp.hypot(rp.normal(means, 1), rp.normal(0 * means, 1)))
    assert found.mean.compute() == pytest.approx(stats.rice.mean(means.compute()), rel=1e-9)


@pytest.mark.parametrize(("module", "shown"), [("ipykernel.iostream", True), ("io", False)])
def test_elements_that_go_alone_show_progress_in_a_notebook(module, shown, monkeypatch):
    stream = type("OutStream", (io.StringIO,), {"__module__": module})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "DELAY", 0.0)
    rp.propagate(rp.tanh(1e3 * rp.normal([0.1, 0.2], 1)))
    assert ("One by one" in stream.getvalue()) == shown


def versine_ratio(x):
    return sinc(x / 2) ** 2 / 2


@pytest.mark.usefixtures("none_alone")
@pytest.mark.parametrize("std", [0.1, 0.07, 0.03])
def test_a_double_zero_gets_the_bridge_that_errs_least(std):
    means, (z, w) = std * np.linspace(-1, 1, 41), special.roots_hermitenorm(12)
    found = rp.propagate((1 - rp.cos(x := rp.normal(1 + means, std) - 1)) / x**2)
    mean = (w := w / w.sum()) @ (f := versine_ratio(means + std * z[:, None]))
    gap = np.maximum(abs(found.mean - mean), abs(found.std - np.sqrt(w @ (f - mean) ** 2)))
    assert np.all(gap <= found.error)


@pytest.mark.usefixtures("none_alone")
def test_rounding_counts_where_a_bounded_input_ends_just_short_of_a_zero():
    rng, (z, w) = np.random.default_rng(0), special.roots_legendre(12)
    half = rng.uniform(0.015, 0.03, 3000)
    means = 1 + half * rng.uniform(1.03, 1.1, len(half))
    found = rp.propagate((1 - rp.cos(x := rp.uniform(means, half) - 1)) / x**2)
    mean = w / 2 @ (f := versine_ratio(means - 1 + half * z[:, None]))
    gap = np.maximum(abs(found.mean - mean), abs(found.std - np.sqrt(w / 2 @ (f - mean) ** 2)))
    assert np.all(gap <= found.error)


def test_it_counts_on_a_grid_of_two_inputs_too():
    rng, (z, w) = np.random.default_rng(0), special.roots_legendre(12)
    half = rng.uniform(0.04, 0.085, 1500)
    means = 1 + half * rng.uniform(1.03, 1.1, len(half))
    x, b = rp.uniform(means, half) - 1, rp.normal(np.ones(len(half)), 2e-4)
    found = rp.propagate(b * (1 - rp.cos(x)) / x**2 + b * x / 1024)
    u = means - 1 + half * z[:, None]
    mean = w / 2 @ (f := versine_ratio(u) + u / 1024)
    std = np.sqrt(w / 2 @ ((f - mean) ** 2 + (2e-4 * f) ** 2))
    assert np.all(np.maximum(abs(found.mean - mean), abs(found.std - std)) <= found.error)


@pytest.mark.usefixtures("none_alone")
@pytest.mark.parametrize(
    ("f", "means", "factor"),
    [
        (lambda a, c, d: np.log(a) * c * d + a * (c + d), np.linspace(0, 3, 20), -0.3),
        (lambda a, c, d: np.sqrt(a) * (c + d) + a * c, np.linspace(5, 6, 60), 0.0),
    ],
)
def test_the_error_holds_where_factors_pass_through_zero(f, means, factor):
    """They may be small on the pilot line, or wherever a far edge is looked at."""
    factors = (rp.normal(np.full(len(means), factor), 1) for _ in range(2))
    found = quietly(f(rp.normal(means, 1), *factors))
    t, (z, w) = np.arange(-3.5, 3.5, 0.04)[:, None, None, None], special.roots_hermitenorm(3)
    a = 15 * (x := special.expit(np.pi * np.sinh(t)))
    weights = np.cosh(t) * x * (1 - x) * np.exp(-((a - means) ** 2) / 2) * np.outer(w, w)[..., None]
    weights /= weights.sum(axis=(0, 1, 2))
    values = f(a, factor + z[:, None], factor + z[:, None, None])
    mean = (weights * values).sum(axis=(0, 1, 2))
    std = np.sqrt((weights * (values - mean) ** 2).sum(axis=(0, 1, 2)))
    assert np.all(np.maximum(abs(found.mean - mean), abs(found.std - std)) <= found.error + 1e-12)


def test_two_curved_edges_at_a_wide_angle_are_crossed_by_the_same_lines(none_alone):
    def low(x):
        return -5.25 - 0.07 * x - 0.032 * x**2

    def high(x):
        return 5.35 - 1.42 * x - 0.02 * x**2

    def given(x):
        """The powers of the distances to both ends are Jacobi's weight."""
        bell = partial(integrate.quad, lambda y: math.exp(-y * y / 2), low(x), high(x))
        return [bell(weight="alg", wvar=(k / 2, 1.5 * k))[0] for k in range(3)]

    x, y = rp.normal([0, 0.1, -0.1], 1), rp.normal([0, -0.1, 0.1], 1)
    found = quietly(np.sqrt(y - low(x)) * (high(x) - y) ** 1.5)
    mean, std = by_quadrature(given, 0, 1, ends=(-9, 8.4))  # the edges meet at 8.5
    assert max(abs(found.mean[0] - mean), abs(found.std[0] - std)) <= found.error[0] < 1e-8 * std


def test_elements_that_repeat_are_integrated_once_and_keep_their_places(monkeypatch, none_alone):
    sizes, survey = [], run.survey
    monkeypatch.setattr(run, "survey", lambda p, *rest: sizes.append(p.size) or survey(p, *rest))
    means, stds = np.random.default_rng(0).choice([0.5, 0.6, 0.7], (2, 300)) * [[1], [0.2]]
    found = quietly(np.arccos(rp.normal(means, stds)))
    assert sizes[0] == 9
    for i in range(0, 300, 15):
        ends = (-9, (1 - means[i]) / stds[i])
        mean, std = by_quadrature(lambda x: np.arccos(x) ** np.arange(3), means[i], stds[i], ends)
        assert max(abs(found.mean[i] - mean), abs(found.std[i] - std)) <= found.error[i]


@pytest.mark.parametrize("least", [0, 1])
def test_a_count_in_a_quotient_with_a_pole_outside_the_domain(least):
    counts = np.arange(least, 40)
    shares = stats.poisson.pmf(counts - least, 2)

    def given(b):
        inside = counts * b >= 0
        f = np.sqrt(counts[inside] * b) / (counts[inside] + b)
        return [shares[inside] @ f**k for k in range(3)]

    n, b = rp.poisson(2) + least, rp.normal(1, 1)
    found = quietly(np.sqrt(n * b) / (n + b))
    mean, std = by_quadrature(given, 1, 1, ends=(-10, -1, 10))
    assert max(abs(found.mean - mean), abs(found.std - std)) <= found.error < 1e-6
