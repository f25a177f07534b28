"""The root of a sum of squares of Gaussians, as a norm or a standard deviation is.

However many inputs it has, it needs one integral. For Q ≥ 0 with the mean μ and the Laplace
transform M(s) = E[exp(−sQ)], which has a closed form,

    √μ − E[√Q] = ∫ (M(s) − exp(−sμ)) s^(−3/2) ds / (2√π),  over s > 0.
"""

from typing import NamedTuple

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate import smooth
from rodeprop._program import rounding
from rodeprop._program.floats import EPSILON
from rodeprop._program.quadratic import Quadratic, is_quadratic, quadratic
from rodeprop._program.steps import Apply, Program, pruned
from rodeprop._singularities import margins
from rodeprop._singularities.arrays.blocks import for_cache
from rodeprop._threads import in_threads

_VANISHED = 300  # exp(−s) is nothing past this, and exp(2s) would soon overflow
_MOST_ENTRIES = 4_000_000  # in the matrices of one block of elements
_FLATTEST = 1e-4  # the least ratio of a form's eigenvalues at which its offsets keep their digits


class _Rule(NamedTuple):
    """Values of sμ, and weights for d(log s). Every other node makes a coarser rule."""

    nodes: np.ndarray
    weights: np.ndarray


def _rules() -> tuple[_Rule, _Rule]:
    """Return a short rule, which thins out at both ends, and one that has all the digits."""
    t = np.arange(-5.4, 9.2, 0.19)
    left, right = np.exp(-t - 3), np.exp(t - 6)
    even = np.arange(-32, 80, 1 / 8)  # at both ends the integrand is down to 1e-17
    short = _Rule(np.exp(t - left + right), 0.19 * (1 + left + right))
    return short, _Rule(np.exp(even), np.full(len(even), 1 / 8))


_SHORT, _FULL = _rules()


class _Squares(NamedTuple):
    """On its principal axes, Q/μ is a constant plus Σ (width·z + offset)², or else μ is NaN."""

    mean: np.ndarray
    widths: np.ndarray
    offsets: np.ndarray


def by_transform(program: Program, tolerance: float) -> Part | None:
    """Integrate such a root, or return None. In an array, the elements that miss are NaN."""
    root, leaves = program.steps[-1], program.leaves
    if not (isinstance(root, Apply) and root.function.exponent == 0.5):
        return None
    if not all(leaf.distribution.gaussian for leaf in leaves):
        return None
    if not is_quadratic(under := pruned(program.steps, root.args, program.size)):
        return None
    size = program.size or 1
    noise = np.broadcast_to(rounding.with_noise(program, rounding.typical_offset)[1], size)
    whole, step = unsolved(size), _MOST_ENTRIES // (len(under.steps) * len(leaves)) + 1
    for start in range(0, size, step):
        form = quadratic(under.part(slice(start, start + step)) if program.size else under, float)
        squares = _principal(form if program.size else Quadratic(*(x[..., None] for x in form)))
        left = np.flatnonzero((squares.mean > 0) & (squares.mean < np.inf))
        for rule in (_SHORT, _FULL) if program.size else (_FULL,):
            if not len(left):
                break
            part = _integrated(_Squares(*(x[..., left] for x in squares)), rule)
            part.error += noise[start + left] + EPSILON * 2 * part.mean
            part.error += EPSILON * margins.SUMMATION * len(leaves) * part.variance**0.5
            met = smooth.meets(part, tolerance, noise[start + left])
            part.mean[~met] = np.nan
            whole.place(start + left, part)
            left = left[~met]
    if program.size is not None:
        return whole
    mean, variance, error = (float(x[0]) for x in (whole.mean, whole.variance, whole.error))
    return None if np.isnan(mean) else Part(mean, variance, error)


def _principal(form: Quadratic) -> _Squares:
    """Find the principal axes of each element's form. The elements run along the last axis."""
    finite = np.all([np.isfinite(x).reshape(-1, x.shape[-1]).all(axis=0) for x in form], axis=0)
    linear, weights, rows, others = (np.where(finite, x, 0.0) for x in form)
    if (linear[0] < 0).any() or linear[1:].any() or (weights < 0).any() or (rows != others).any():
        return _completed(Quadratic(linear, weights, rows, others))
    rows *= np.sqrt(weights)[:, None]
    mean = linear[0] + (rows * rows).sum(axis=(0, 1))
    rows = np.nan_to_num(rows / np.sqrt(mean))
    if (rows[:, 1:].any(axis=-1).sum(axis=0) <= 1).all():  # no two squares share an input
        return _Squares(mean, np.sqrt((rows[:, 1:] ** 2).sum(axis=1)), rows[:, 0])
    axes, widths, _ = np.linalg.svd(rows[:, 1:].transpose(2, 0, 1), full_matrices=False)
    return _Squares(mean, widths.T, np.einsum("nij,in->jn", axes, rows[:, 0]))


def _completed(form: Quadratic) -> _Squares:
    """Complete the squares of a form that is not written in them, as a² − ab + b² is not."""
    matrix = np.einsum("kn,kin,kjn->nij", form.weights, form.lefts, form.rights)
    matrix[:, 0] += form.linear.T
    mean = np.einsum("nii->n", matrix)
    matrix = np.nan_to_num((matrix + matrix.transpose(0, 2, 1)) / (2 * abs(mean[:, None, None])))
    values, axes = np.linalg.eigh(matrix[:, 1:, 1:])
    offsets = np.einsum("nij,ni->jn", axes, matrix[:, 0, 1:]) / np.sqrt(values.T)
    constant = matrix[:, 0, 0] - (offsets * offsets).sum(axis=0)
    definite = (values[:, 0] > _FLATTEST * values[:, -1]) & (constant > -16 * EPSILON)
    # Terms that cancel would leave the matrix with more rounding than its own last digits.
    gross = np.einsum("kn,kin,kin->n", *map(abs, form[1:])) + abs(form.linear[0])
    return _Squares(np.where(definite & (gross < 8 * mean), mean, np.nan), values.T**0.5, offsets)


def _integrated(squares: _Squares, rule: _Rule) -> Part:
    """Return the moments of √Q, with the error of the rule."""
    weights = np.zeros((3, len(rule.nodes)))
    weights[0], weights[1, ::2] = rule.weights, 2 * rule.weights[::2]
    weights[2, [0, -1]] = rule.weights[[0, -1]]  # more than all that lies past the ends
    weights /= 2 * np.sqrt(np.pi * rule.nodes)

    def sums(block: slice) -> np.ndarray:
        terms = _integrand(rule.nodes[:, None], squares.widths[:, block], squares.offsets[:, block])
        return np.asarray(np.einsum("ij,jk->ik", weights, terms))

    blocks = [block for block, _ in for_cache(len(squares.mean), 1, 2 * len(rule.nodes))]
    shortfalls = np.hstack(in_threads(sums, blocks))
    shortfalls[2] += shortfalls[0]
    # A shortfall is the share by which E[√Q] is below the root of E[Q].
    variances = squares.mean * shortfalls * (2 - shortfalls)
    root, stds = np.sqrt(squares.mean), np.sqrt(variances)
    error = root * abs(shortfalls[1:] - shortfalls[0]) + abs(stds[1:] - stds[0])
    return Part(root * (1 - shortfalls[0]), variances[0], error.sum(axis=0))


def _integrand(s: np.ndarray, widths: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return M(s) − exp(−s). Each axis divides M by √(1 + x), for x = 2s·width²."""
    small, large = np.split(s, [np.searchsorted(s[:, 0], _VANISHED)])
    variances, squares = widths * widths, offsets * offsets
    excess, growth = small * variances.sum(axis=0), 0.0  # the product of the 1 + x, less 1
    decay, product = large * np.maximum(1 - (variances + squares).sum(axis=0), 0), 1.0
    for variance, square in zip(variances, squares, strict=True):
        x = 2 * small * variance
        factor = 1 + x
        excess, growth = excess + small * square * x / factor, growth * factor + x
        factor = 1 + 2 * large * variance
        decay, product = decay + large * square / factor, product * factor
    excess -= np.log1p(growth) / 2  # it is now log M(s) + s
    return np.vstack([np.exp(-small) * np.expm1(excess), np.exp(-decay) / np.sqrt(product)])
