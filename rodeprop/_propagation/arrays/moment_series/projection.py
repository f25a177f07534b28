"""An outer formula's coefficients in Hermite's polynomials, by a rule on each variable's axis."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss, hermevander

from rodeprop._program.gauss import legendre

_HALF_WIDTH = 13.0  # deviations; past this, no polynomial of the series counts
EACH_SIDE = 80
"""So many of Legendre's nodes resolve a Gaussian times such a polynomial over the whole width."""


class Rule(NamedTuple):
    """The `nodes` and the `weights` of a standard normal variable, as [node, row]."""

    nodes: np.ndarray
    weights: np.ndarray


@lru_cache(maxsize=64)
def hermite_rule(order: int) -> Rule:
    nodes, weights = hermegauss(order)
    return Rule(nodes[:, None], weights[:, None] / weights.sum())


def parted_rule(at: np.ndarray, order: int) -> Rule:
    """Return a rule that stops at a place in each row, and so follows a kink or a jump there."""
    x, w = (y[:, None] for y in legendre(EACH_SIDE + order))
    at = np.clip(at, -_HALF_WIDTH, _HALF_WIDTH)
    halves = [(end - at) / 2 for end in (-_HALF_WIDTH, _HALF_WIDTH)]
    nodes = np.vstack([at + half * (1 + x) for half in halves])
    widths = np.vstack([abs(half) * w for half in halves])
    return Rule(nodes, widths * np.exp(-nodes * nodes / 2) / math.sqrt(2 * math.pi))


def grid_of(rules: Sequence[Rule]) -> list[np.ndarray]:
    """Return each rule's nodes along an axis of their own. The last axis is that of the rows."""
    return [
        np.expand_dims(rule.nodes, [j for j in range(len(rules)) if j != k])
        for k, rule in enumerate(rules)
    ]


def projected(values: np.ndarray, rules: Sequence[Rule], degree: int) -> np.ndarray:
    """Return E[f(z) Heₐ(z)] for each a up to `degree` on every axis, from f on the grid."""
    for nodes, weights in rules:
        basis = hermevander(nodes, degree) * weights[..., None]
        if basis.shape[1] == 1:
            values = np.moveaxis(np.tensordot(values, basis[:, 0], (0, 0)), -2, -1)
        else:
            values = np.einsum("n...r,nra->...ar", values, basis)
    return values
