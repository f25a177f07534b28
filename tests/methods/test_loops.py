"""Many scalar formulas that share their steps, as loops and SciPy's routines build them."""

from itertools import accumulate

import numpy as np
import pytest
from scipy.integrate import cumulative_simpson, cumulative_trapezoid, trapezoid

import rodeprop as rp
from rodeprop._propagation.arrays.elementwise import Runner

COUNT = 240
MEANS, STDS = np.random.default_rng(0).uniform([[1], [0.01]], [[2], [0.1]], (2, COUNT))
TIMES = np.linspace(0, 3, COUNT) ** 2


def motion(forces, stiffness):
    speed = place = 0.0
    for force in forces:
        speed = speed + (force - stiffness * place if stiffness else force) * 0.01
        yield (place := place + speed * 0.01)


LINEAR = {
    "trapezoids": lambda x: cumulative_trapezoid(x, TIMES, initial=0),
    "twice": lambda x: cumulative_trapezoid(cumulative_trapezoid(x, TIMES, initial=0), TIMES),
    "simpson": lambda x: cumulative_simpson(x, x=TIMES),
    "in rows": lambda x: cumulative_trapezoid(np.reshape(x, (2, -1))),
    "detrended": lambda x: (y := cumulative_trapezoid(x)) - y[-1] * TIMES[1:] / 10,
    "from the right": lambda x: list(accumulate(x, lambda total, term: (term + term) + total)),
    "subtracted": lambda x: list(accumulate(x, lambda total, term: total - term)),
    "filtered": lambda x: list(accumulate(x, lambda y, term: 0.9 * y + 0.1 * term)),
    "free": lambda x: list(motion(x, 0)),
    "on a spring": lambda x: list(motion(x, 4)),
}


@pytest.fixture
def runs(monkeypatch):
    """Count the formulas that a method is given."""
    graphs, run = [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda self, *args: graphs.append(args) or run(self, *args))
    return graphs


@pytest.mark.parametrize("loop", LINEAR.values(), ids=LINEAR)
def test_linear_loops_agree_with_their_matrices_and_go_together(loop, runs):
    truth = np.linalg.norm([loop(row) for row in np.diag(STDS)], axis=0)
    for x in (rp.normal(MEANS, STDS), np.array(list(map(rp.uniform, MEANS, STDS * 3**0.5)))):
        result = rp.propagate(loop(x))
        np.testing.assert_allclose(result.mean, loop(MEANS), rtol=1e-11, atol=1e-13)
        np.testing.assert_allclose(result.std, truth, rtol=1e-10)
        assert result.status == "exact"
    assert len(runs) < COUNT / 4


def test_squares_times_an_uncertain_step(runs):
    dt = rp.normal(0.1, 0.01)
    result = rp.propagate(list(accumulate(x**2 * dt for x in map(rp.normal, MEANS, STDS))))
    mean, variance = np.cumsum([MEANS**2 + STDS**2, 4 * MEANS**2 * STDS**2 + 2 * STDS**4], axis=1)
    np.testing.assert_allclose(result.variance, 0.0101 * variance + 1e-4 * mean**2, rtol=1e-11)
    assert result.status == "exact"
    assert len(runs) < COUNT / 4


def test_a_filter_keeps_correlations_and_the_digits_of_a_small_difference():
    a, b = rp.correlated([1, 2], [[0.04, 0.03], [0.03, 0.09]])
    filtered = LINEAR["filtered"]([a + x for x in rp.normal(MEANS, STDS)])
    huge, tiny = sum(rp.normal(np.zeros(20), 1e9)), rp.normal(0, 1e-9)
    result = rp.propagate([*(y - b for y in filtered), (huge + tiny) - huge])
    alone = np.linalg.norm([LINEAR["filtered"](row) for row in np.diag(STDS)], axis=0)
    np.testing.assert_allclose(result.variance, [*(alone**2 + 0.07), 1e-18], rtol=1e-10)


def test_scipys_integral_of_a_curve():
    x, (z, weights) = np.linspace(-5, 5, 1000), np.polynomial.hermite_e.hermegauss(12)
    result = rp.propagate(trapezoid(1 / (x**2 + rp.normal(1, 0.05) ** 2), x))
    values = trapezoid(1 / (x**2 + (1 + 0.05 * z[:, None]) ** 2), x)
    assert result.variance == pytest.approx(np.cov(values, aweights=weights, ddof=0), rel=1e-8)
    assert result.status == "numerical"
