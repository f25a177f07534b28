"""Running sums and convolutions, against dense matrices and closed forms."""

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._expression import running
from rodeprop._propagation.arrays.jacobian import jacobian

SIZES = (6, 240)  # the first is spelt out in scalars, and the second is not


def cumsum(x, axis=None):
    return running.cumsum(x, axis) if isinstance(x, rp.Expr) else np.cumsum(x, axis)


def convolve(x, v, mode="full"):
    return running.convolve(x, v, mode) if isinstance(x, rp.Expr) else np.convolve(x, v, mode)


def trapezoids(y):
    return np.concatenate([[0.0], cumsum((y[1:] + y[:-1]) / 2 * 0.1)])


def ramp(x):
    return np.linspace(-1, 2, len(x))


def table(x):
    return np.reshape(x, (3, -1))


LINEAR = {
    "plain": cumsum,
    "trapezoids": trapezoids,
    "trapezoids twice": lambda x: trapezoids(trapezoids(x)),
    "centred": lambda x: cumsum(x - x.mean()),
    "twice": lambda x: cumsum(cumsum(x)),
    "thrice, weighted": lambda x: cumsum(ramp(x) * cumsum(cumsum(x) * ramp(x) + x)),
    "undone": lambda x: np.diff(cumsum(x)),
    "twice undone": lambda x: np.diff(cumsum(cumsum(x)), 2),
    "of differences": lambda x: cumsum(np.diff(x)),
    "one element": lambda x: cumsum(x)[4],
    "two elements": lambda x: cumsum(x)[-2] - 3 * cumsum(x)[1],
    "moving sum": lambda x: cumsum(x)[3:] - cumsum(x)[:-3],
    "what is left": lambda x: x.sum() - cumsum(x) + x,
    "both ways": lambda x: cumsum(x) - cumsum(x[::-1]) + cumsum(x[::-1])[::-1] / 2,
    "backwards twice": lambda x: cumsum(cumsum(x)[::-1]),
    "shuffled": lambda x: cumsum(x) + cumsum(x[np.random.default_rng(0).permutation(len(x))]),
    "summed": lambda x: np.sum(cumsum(x) * ramp(x)) + x,
    "less its mean": lambda x: cumsum(cumsum(x) - cumsum(x).mean()),
    "smoothed": lambda x: convolve(cumsum(x), [1.0, -3, 2.5], "same"),
    "of a convolution": lambda x: cumsum(convolve(x, [1.0, -3, 2.5, 4])),
    "flattened": lambda x: cumsum(np.transpose(table(x))),
    "down": lambda x: cumsum(table(x), 0) - table(x),
    "down and across": lambda x: cumsum(cumsum(table(x), 0), 1) + cumsum(table(x), -1),
    "across twice": lambda x: cumsum(cumsum(table(x), 1), 1),
    "across, summed down": lambda x: cumsum(table(x), 1).sum(axis=0) + cumsum(table(x), 1).sum(),
    "rows centred": lambda x: cumsum(table(x) - np.mean(table(x), 1, keepdims=True), 1),
}


def loadings(operation, stds):
    return np.array([np.ravel(operation(row)) for row in np.diag(stds)]).T


def data(n):
    generator = np.random.default_rng(n)
    return generator.uniform(1, 2, n), generator.uniform(0.02, 0.1, n)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("operation", LINEAR.values(), ids=LINEAR)
def test_linear_operations_agree_with_their_matrices(operation, n):
    means, stds = data(n)
    y, matrix = operation(rp.uniform(means, stds * 3**0.5)), loadings(operation, stds)
    result, truth = rp.propagate(y), np.linalg.norm(matrix, axis=1)
    np.testing.assert_allclose(result.mean, operation(means), rtol=1e-11, atol=1e-9)
    np.testing.assert_allclose(result.nominal, operation(means), rtol=1e-11, atol=1e-9)
    np.testing.assert_allclose(np.ravel(result.std), truth, rtol=1e-10, atol=1e-12)
    assert result.status == "exact"
    slopes, weights = jacobian(y)[0], np.cos(np.arange(y.size))
    products = matrix @ (matrix.T @ weights)
    np.testing.assert_allclose(
        slopes @ (slopes.T @ weights), products, atol=1e-11 * abs(products).max()
    )
