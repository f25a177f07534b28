"""Features that lie between the points at which an array's survey looks still count."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import rodeprop as rp


def standard():
    return rp.normal(np.zeros(2), 1)


def holds(found, mean):
    return (abs(found.mean - mean) <= found.error + 1e-12).all()


def test_a_narrow_peak_on_a_slope():
    centres, width = np.array([-1.2, 1.3]), 0.02
    x = rp.uniform(np.zeros(2), 3)
    found = rp.propagate(rp.exp(-(((x - centres) / width) ** 2)) + x)
    assert holds(found, width * np.sqrt(np.pi) / 6)


def test_a_narrow_dip_in_a_step():
    x, width = standard(), 0.03
    found = rp.propagate(rp.tanh(((x - 1.3) / width) ** 2) + x)
    dip = integrate.quad(lambda t: (1 - np.tanh(t * t)) * stats.norm.pdf(1.3 + width * t), -9, 9)
    assert holds(found, 1 - width * dip[0])


def test_a_window_that_newtons_method_does_not_find():
    x = standard()
    inside = rp.arctan2(((x + 1.024) / 0.075) ** 2, 1) < np.pi / 4
    found = rp.propagate(rp.where(inside, 1, 0) + x * x)
    assert holds(found, 1 + special.ndtr(-0.949) - special.ndtr(-1.099))


@pytest.mark.filterwarnings("ignore::rodeprop.AccuracyWarning")
def test_a_threshold_that_is_low_only_at_a_resonance():
    def threshold(x):
        return 12 - 12 / (1 + ((x - 0.441) / 0.239) ** 2)

    x, y = standard(), standard()
    found = rp.propagate(rp.where(y > threshold(x), 1, 0) + x * y)
    share = integrate.quad(lambda t: special.ndtr(-threshold(t)) * stats.norm.pdf(t), -2, 3)
    assert holds(found, share[0])


def average(f, weight, *ends):
    return integrate.quad(lambda t: f(t) * weight(t), ends[0], ends[-1], points=ends[1:-1] or None)[
        0
    ]


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
def test_a_kink_that_leaves_the_end_of_a_uniform_input(tolerance):
    x, y = rp.uniform(np.full(2, -0.7452), 0.1688), rp.normal(np.full(2, 0.7988), 0.1659)
    found = rp.propagate(abs(1 + x * y) + x * x, "integrate", tolerance=tolerance)

    def given(x):
        return stats.foldnorm.mean(-(1 + 0.7988 * x) / (0.1659 * x), scale=-0.1659 * x) + x * x

    assert holds(found, average(given, lambda _: 1 / 0.3376, -0.914, -0.5764))


def test_two_limits_that_cross_in_a_tail():
    x, y = standard(), standard()
    found = rp.propagate(rp.where((x > 0.5) & (x > -0.4 + 0.3 * y), 1, 0) + x * y, "integrate")
    share = average(lambda y: special.ndtr(-max(0.5, 0.3 * y - 0.4)), stats.norm.pdf, -9, 3, 9)
    assert holds(found, share)


def test_a_second_branch_counts_from_its_likeliest_point():
    """The rays meet x = 0 only beside the other branch, and far out."""
    x, y = rp.normal(np.full(2, -0.1987), 0.0454), rp.normal(np.full(2, -0.6804), 0.474)
    found = rp.propagate(abs(x * x + x * y) + x, "integrate")

    def given(x):
        return abs(x) * stats.foldnorm.mean(abs(x - 0.6804) / 0.474, scale=0.474) + x

    assert holds(found, average(given, stats.norm(-0.1987, 0.0454).pdf, -0.6, 0, 0.2))


@pytest.mark.parametrize(
    ("mean", "std", "tolerance"), [(-0.931, 0.3151, 1e-4), (1.1702, 0.2517, 1e-8)]
)
def test_two_orders_that_agree_by_chance(mean, std, tolerance):
    x = rp.normal(np.full(2, mean), std)
    found = rp.propagate(rp.sqrt(1 + (x * x) ** 2), "integrate", tolerance=tolerance)
    ends = mean + std * np.linspace(-9, 9, 10)
    first = average(lambda t: np.hypot(1, t * t), stats.norm(mean, std).pdf, *ends.tolist())
    assert holds(found, first)
    assert (
        abs(found.std - np.sqrt(1 + stats.norm.moment(4, mean, std) - first**2)) <= found.error
    ).all()


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize(
    "peak",
    [
        lambda x: 3e3 / (1 + ((x - 6) / 0.5) ** 2) ** 12,
        lambda x: 14 / (1 + ((x - 0.54) / 0.42) ** 2) ** 40,
        lambda x: 1e4 * (1 + ((x - 4.1) / 1.6) ** 2) ** -40.5,
        lambda x: 1e-4 / (1 + ((x - 4.3) / 0.5) ** 4) ** 3,
        lambda x: 0.1 / (1 + ((x - 4) / 0.3) ** 14),
        lambda x: 0.5 / np.cosh((x - 6.6) / 1.4) ** 40,
        lambda x: np.cos((x - 4) / 4) ** 800,
        lambda x: 180 * 0.036**40 / (x * x - 6.7 * x + 11.2585) ** 40,
    ],
)
def test_a_peak_that_a_high_power_makes_narrow(peak, shape):
    x = rp.normal(np.zeros(shape)[()], 1.0)
    result = rp.propagate(x + peak(x))
    z = np.linspace(-11, 11, 22001)
    weights = np.exp(-z * z / 2)
    mean = np.average(z + peak(z), weights=weights)
    std = np.average((z + peak(z) - mean) ** 2, weights=weights) ** 0.5
    gap = np.maximum(abs(result.mean - mean), abs(result.std - std))
    assert np.all((gap <= result.error + 1e-13 * std) & (result.error < 1e-3 * std))


@pytest.mark.filterwarnings("ignore::rodeprop.AccuracyWarning")
@pytest.mark.parametrize("text", ["(1 - x/y)**5.256", "(sin(x*y - 0.5)/(x*y - 0.5))**4"])
def test_a_high_power_with_a_true_singularity_is_no_peak(text, monkeypatch):
    monkeypatch.setattr("rodeprop._methods.integrate.choose.in_general", None)  # none goes alone
    inputs = {"x": rp.normal(np.linspace(0.45, 0.55, 20), 0.1), "y": rp.normal(np.ones(20), 0.03)}
    result = rp.propagate(rp.parse(text, inputs))
    assert np.all(result.error < 1e-7 * result.std)
