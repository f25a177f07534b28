"""What spares a smooth array nodes: series, pooled and turned axes, factors, and a smaller box."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import rodeprop as rp
from rodeprop._compiler.compile import compile_program
from rodeprop._methods.integrate import gentle, orders, pieces, probed_grids
from rodeprop._program.evaluate import values_at
from rodeprop._program.on_grid import OnGrid
from rodeprop._program.steps import Product, Program, Sum
from tests.methods import reference


@pytest.fixture
def grids(monkeypatch):
    """The orders of each grid that an array is summed on."""
    seen = []

    def sums(integrand, grids, orders):
        seen.extend([orders] * bool(integrand.program.size))
        return probed_grids.sums(integrand, grids, orders)

    monkeypatch.setattr(orders, "sums", sums)
    monkeypatch.setattr(gentle, "sums", sums)
    return seen


def assert_holds(result, i, mean, std, doubt=0.0, tolerance=1e-8):
    gap = max(abs(result.mean[i] - mean), abs(result.std[i] - std))
    assert gap - doubt <= result.error[i] <= tolerance * std + 2e-15 * abs(mean)


DENSITIES = {
    "normal": (mpmath.npdf, [-9, -3, 0, 3, 9]),
    "uniform": (lambda z: 0.5, [-1, 1]),
    "triangular": (lambda z: 1 - abs(z), [-1, 0, 1]),
}
LAWS = {
    "1/x": lambda x: 1 / x,
    "x**-4": lambda x: x**-4,
    "x**0.01": lambda x: x**0.01,
    "1/sqrt(2*x + 1)": lambda x: (2 * x + 1) ** -0.5,
    "log(x**3)": lambda x: 3 * mpmath.log(x),
    "(-x)**-3": lambda x: -(x**-3),
}


@pytest.mark.parametrize("kind", DENSITIES)
@pytest.mark.parametrize("text", LAWS)
@pytest.mark.parametrize("tolerance", [1e-3, 1e-12])
def test_a_power_law_needs_no_grid(text, kind, tolerance, grids):
    means, widths = np.array([0.7, 20.0, 3.0]), np.array([0.02, 0.05, 3e-11])
    y = rp.parse(text, {"x": getattr(rp, kind)(means, widths)})
    result, (density, ends) = rp.propagate(y, "integrate", tolerance=tolerance), DENSITIES[kind]
    assert not grids
    with mpmath.workdps(32):
        for i, (mean, width) in enumerate(zip(map(mpmath.mpf, means), widths, strict=True)):
            centre = LAWS[text](mean)
            first, second = (
                mpmath.quad(
                    lambda z: (LAWS[text](mean + width * z) / centre - 1) ** k * density(z),  # noqa: B023
                    ends,
                    method="gauss-legendre",
                    maxdegree=4,
                )
                for k in (1, 2)
            )
            std = abs(centre) * mpmath.sqrt(second - first**2)
            assert_holds(result, i, centre * (1 + first), std, tolerance=tolerance)


def test_a_power_law_takes_a_skewed_input(grids):
    means, counts = np.array([60.0, 900.0]), np.arange(60)
    result = rp.propagate((means + rp.poisson(3)) ** -1.5)
    assert not grids
    for i, mean in enumerate(means):
        values, chances = (mean + counts) ** -1.5, stats.poisson.pmf(counts, 3)
        first = chances @ values
        assert_holds(result, i, first, (chances @ (values - first) ** 2) ** 0.5, doubt=1e-18)


def test_elements_that_are_no_power_law_to_speak_of_go_on_to_other_routes():
    x = rp.normal([2.0, 2.0, 2.0, np.nan], [0.02, 0.0, 0.3, 0.1])
    result = rp.propagate(rp.log(x))
    assert (result.mean[1], result.std[1]) == (pytest.approx(np.log(2), abs=1e-15), 0)
    wide = stats.truncnorm(-2 / 0.3, np.inf, 2, 0.3)
    assert result.mean[2] == pytest.approx(wide.expect(np.log), abs=1e-8)
    assert np.isfinite(result.mean).tolist() == [True, True, True, False]


def test_a_logarithm_keeps_a_spread_below_the_last_digit_of_its_argument():
    result = rp.propagate(rp.log(1 + rp.normal([1e-18, 3e-18], 1e-19)), "integrate")
    np.testing.assert_allclose([*result.mean, *result.std], [1e-18, 3e-18, 1e-19, 1e-19], rtol=1e-8)


@pytest.mark.parametrize(
    ("text", "axes", "probed"),
    [
        ("1/(x + y*log(w) + z*w**3)", 2, 2),
        ("sin(x*w - y/w)", 2, 2),
        ("exp(-x/w)", 2, 1),
        ("w*exp(x - y/w) + sin(w)", 2, 1),
        ("x*w + y/w + z*sin(w)", 2, 1),
        ("exp(x*w)*cos(x)", 2, 2),
        ("(x - y)/(x + y)", None, None),
        ("(2 + 3*w)/(9 - w)", None, None),
        ("(x + w)/(3*x + 0.1)", None, None),
        ("x*y/(x + y)", 2, 1),
        ("x*z/(x + 2*y + z)", 3, 1),
        ("sqrt(w*(x - 9)*(x - 8))", 1, 1),
        ("log(w*(x - 9)**2)", None, None),
    ],
)
@pytest.mark.parametrize("by_majorant", [True, False])
def test_fewer_axes_give_the_same_moments(text, axes, probed, by_majorant, grids, monkeypatch):
    counts = []
    monkeypatch.setattr(
        "rodeprop._methods.integrate.smooth.grids_of",
        lambda *args: counts.append(tuple(map(len, args))) or probed_grids.Grids(*args),
    )
    if not by_majorant:
        monkeypatch.setattr(pieces, "by_majorant", lambda *_: None)
    generator = np.random.default_rng(0)
    names = [name for name in "wxyz" if name in text.replace("exp", "")]
    means, widths = generator.uniform(1, 3, (4, 4)), generator.uniform(0.01, 0.06, (4, 4))
    inputs = {
        name: ("uniform" if name == "w" else "normal", means[k], widths[k])
        for k, name in enumerate(names)
    }
    result = rp.propagate(rp.parse(text, reference.inputs_for(inputs)))
    assert set(map(len, grids)) == ({axes} if axes else set())
    assert by_majorant or set(counts) == ({(axes, probed)} if axes else set())
    for i in range(4):
        own = {name: (kind, mean[i], width[i]) for name, (kind, mean, width) in inputs.items()}
        truth = reference.tensor_moments(reference.as_function(text), own, 14)
        assert_holds(result, i, *truth, doubt=1e-14 * abs(truth[0]))


def test_a_factor_that_may_be_negative_is_left_out_with_the_same_warning():
    x, y = rp.normal([1.0, 1.2], 0.3), rp.normal(4.0, 0.1)
    with pytest.warns(rp.AccuracyWarning, match="outside"):
        result = rp.propagate(rp.sqrt(x * y))
    root = stats.truncnorm(-9, 9, 4, 0.1).expect(np.sqrt)
    for i, mean in enumerate([1.0, 1.2]):
        kept = stats.truncnorm(-mean / 0.3, np.inf, mean, 0.3)
        first = root * kept.expect(np.sqrt, epsabs=1e-13)
        assert_holds(result, i, first, (4 * kept.mean() - first**2) ** 0.5, doubt=1e-11)


@pytest.mark.parametrize("tolerance", [1e-8, 1e-12])
def test_a_pole_just_out_of_reach_costs_a_long_array_few_nodes(tolerance, grids):
    means = np.linspace(0.96, 1.0, 1000)
    result = rp.propagate(rp.arctan(0.1 / rp.normal(means, 0.1)), tolerance=tolerance)
    assert tolerance < 1e-8 or max(grids) < (20,)  # the whole box would need 35
    x = np.linspace(0.001, 2, 2000)
    for i in (0, 999):
        values, weights = np.arctan(0.1 / x), stats.norm.pdf(x, means[i], 0.1) * 0.001
        first = weights @ values
        second = weights @ (values - first) ** 2
        assert_holds(result, i, first, second**0.5, doubt=1e-14, tolerance=tolerance)


def test_a_peak_outside_the_bulk_is_still_in_the_error(grids):
    def f(x):
        return x + 400 / (1 + ((x - 8.3) / 2.2) ** 2) ** 30

    result = rp.propagate(f(rp.normal(np.zeros(1000), 1.0)))
    z = np.linspace(-12, 12, 20001)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    mean = weights @ f(z)
    assert_holds(result, 0, mean, (weights @ (f(z) - mean) ** 2) ** 0.5, doubt=1e-12)


def test_a_wave_among_other_factors_takes_its_rule(grids):
    angles = np.array([0.3, 1.5, 4.0])
    result = rp.propagate(rp.sin(rp.normal(angles, 0.2)) / rp.uniform(2, 0.1))
    assert not grids
    first = np.sin(angles) * np.exp(-0.02) * np.log(2.1 / 1.9) / 0.2
    second = (1 - np.cos(2 * angles) * np.exp(-0.08)) / 2 / (1.9 * 2.1)
    for i in range(3):
        assert_holds(result, i, first[i], (second[i] - first[i] ** 2) ** 0.5, doubt=1e-14)


def test_a_grid_overwrites_no_value_that_is_still_needed():
    (leaf,) = compile_program([rp.normal(np.array([1.0, 2.0]), 0.1)]).leaves
    generator, offsets = np.random.default_rng(0), {0: np.array([[-1.0], [0.5], [2.0]])}
    for _ in range(300):
        steps = [leaf]
        for i in range(1, 6):
            args = (i - 1, *map(int, generator.integers(0, i, generator.integers(0, 3))))
            factors = tuple(map(int, generator.choice([1, 1, -1, 2], len(args))))
            offset = float(generator.choice([0, 0.37]))
            both = Sum(offset, factors, args, leaf.node), Product(factors, args, leaf.node)
            steps.append(both[generator.integers(2)])
        program = Program(steps, (5,), 2)
        with np.errstate(all="ignore"):
            found = OnGrid(offsets, 6).result(program, [None] * 6, range(6))
            plain = values_at(program, offsets)
        if all(1e-6 < abs(value).min() < np.inf for value in plain):
            np.testing.assert_allclose(found, plain[-1], rtol=1e-8)


def test_a_few_doubtful_elements_do_not_keep_the_others_factors_together(monkeypatch):
    sizes = []
    monkeypatch.setattr(
        "rodeprop._methods.integrate.pieces.straightened",
        lambda program: sizes.append(program.size) or program,
    )
    a, b = np.full((2, 40), 12.0)
    a[0], b[1], a[2], b[2] = 8.5, 8.5, -12.0, -12.0
    result = rp.propagate(rp.log(rp.normal(a, 1) / rp.normal(b, 1)))
    assert max(sizes) <= 3
    z, weights = np.polynomial.hermite_e.hermegauss(20)
    for i in range(4):
        values = np.log((a[i] + z[:, None]) / (b[i] + z))
        mean = np.average(values, weights=np.outer(weights, weights))
        std = np.average((values - mean) ** 2, weights=np.outer(weights, weights)) ** 0.5
        assert_holds(result, i, mean, std, doubt=1e-11)


def test_a_very_wide_exponential_keeps_its_mean():
    y = rp.uniform(np.ones(50), 1e-3)
    result = rp.propagate(rp.exp(-rp.normal(30.0, 9.0) / y))
    mean = integrate.quad(lambda t: np.exp(-30 / t + 40.5 / t**2), 0.999, 1.001)[0] / 0.002
    np.testing.assert_allclose(result.mean, mean, rtol=1e-6)
