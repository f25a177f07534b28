"""The second-order terms of a variance, for each pair of independent groups of leaves.

With each leaf in units of its deviation, and g, H and T the first three derivatives, they are

    H_ij² + g_i·T_ijj + g_j·T_iij                        for two leaves, and
    g_i·H_ii·γ_i + ¼ H_ii²·(κ_i − 1) + ⅓ g_i·T_iii·κ_i    for one, of skewness γ and kurtosis κ.

For a Gaussian, γ is 0 and κ is 3, and that is the note to JCGM 100, 5.1.2. Correlated inputs are
sums of the leaves of one group, and the total for a group does not depend on which sums.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from rodeprop._compiler.joint_samples import by_covariance
from rodeprop._errors import MethodError
from rodeprop._methods.taylor.second_order import MOST_WORK, Jet, Jets, work_of
from rodeprop._namespaces import NUMPY, Namespace, Number
from rodeprop._program.cancellation import slope_rounding
from rodeprop._program.evaluate import run
from rodeprop._program.gradient import undefined, values_at_means
from rodeprop._program.notes import named
from rodeprop._program.precision import precise_element, precise_namespace, precise_values
from rodeprop._program.steps import Leaf, Program
from rodeprop._program.structure import degree

_FAINT = 2.0**-40  # a power of two rounds nothing, and this one's square is beneath every digit
_SPOILT = 1e-10  # of the deviation: slopes with more rounding are worked again in mpmath
_NOTHING = 1e-14  # of all the terms together: a smaller one may be only rounding
_STEP_WORK = 2000  # a step takes as long as so many entries of a Hessian


class Term(NamedTuple):
    """The `variance` from two `groups` of leaves, which may be the same one twice.

    `derivative` is H_ij, if each group has one leaf. `growth` is the variance's derivative in the
    logarithm of either group's variance.
    """

    groups: tuple[Hashable, Hashable]
    variance: float
    derivative: float
    growth: float


class _Focused(Jets):
    """Jets in which the leaves outside one group are faint, so that t sums over that group only."""

    def __init__(self, program: Program, values: list[Number], m: Namespace, group: Hashable):
        super().__init__(program, values, m)
        self._group = group

    def leaf(self, i: int, step: Leaf) -> Jet:
        return self._own(i, self._m.sqrt(step.variance) * (step.group == self._group or _FAINT))


def second_order_terms(
    program: Program, shape_of: Callable[[Leaf], tuple[float, float]]
) -> list[Term]:
    """List the terms of a scalar program. `shape_of` gives a leaf's skewness and kurtosis."""
    program = by_covariance(program)
    places = [i for i, step in enumerate(program.steps) if isinstance(step, Leaf)]
    if degree(program, set(places)) <= 1:
        return []
    leaves, groups = program.leaves, defaultdict[Hashable, list[int]](list)
    for k, leaf in enumerate(leaves):
        groups[leaf.group].append(k)
    for own in groups.values():
        joint_samples = len(own) > 1 and not leaves[own[0]].distribution.gaussian
        if joint_samples and degree(program, {places[k] for k in own}) > 1:
            raise MethodError(
                f"the formula is not linear in the joint samples of {named(leaves[own[0]].node)}, "
                "whose correlations do not fix its second-order terms; use order 1, or rp.propagate"
            )
    g, H, T = _derivatives(program, places, groups)
    terms, blocks = [], list(groups.items())
    for a, (group, own) in enumerate(blocks):
        within, third = H[np.ix_(own, own)], g[own] @ T[own, a]
        cubic, quartic = 0.0, (within**2).sum() / 2 + third
        k, bends = own[0], within.any() or abs(third) > _NOTHING * (g @ g)
        if bends and not leaves[k].distribution.gaussian:
            skewness, kurtosis = shape_of(leaves[k])
            cubic = g[k] * H[k, k] * skewness
            quartic = H[k, k] ** 2 * (kurtosis - 1) / 4 + third * kurtosis / 3
        terms.append(Term((group, group), cubic + quartic, H[k, k], 0.75 * cubic + quartic))
        for b, (other, theirs) in enumerate(blocks[a + 1 :], a + 1):
            across = H[np.ix_(own, theirs)]
            variance = (across**2).sum() + g[own] @ T[own, b] + g[theirs] @ T[theirs, a]
            terms.append(Term((group, other), variance, across[0, 0], variance))
    least = _NOTHING * (g @ g + sum(abs(term.variance) for term in terms))
    return [Term(pair, *map(float, rest)) for pair, *rest in terms if abs(rest[0]) > least]


def _derivatives(
    program: Program, places: list[int], groups: dict[Hashable, list[int]]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return g, H, and for each leaf i and each group the sum of T_ijj over that group's leaves."""
    if (work_of(program) + _STEP_WORK * len(program.steps)) * len(groups) > 2 * MOST_WORK:
        raise MethodError(
            f"the second-order terms of {len(places):,} inputs are past the limit on work; use "
            "order 1, whose notes say how much it misses"
        )
    g, H = np.zeros(len(places)), np.zeros((len(places),) * 2)
    T, m, worked = np.zeros((len(places), len(groups))), NUMPY, program
    with np.errstate(all="ignore"):
        values = values_at_means(program)
        (doubt,), (spread,) = slope_rounding(program)
        if doubt > _SPOILT * spread:
            worked, m = precise_element(program, 0), precise_namespace()
            values = precise_values(worked)
        for a, (group, own) in enumerate(groups.items()):
            jets = _Focused(worked, values, m, group)
            y = run(worked, jets, after=jets.settled, forget=True)[worked.outputs[0]]
            at, scales = np.searchsorted(y.leaves, places), np.full(len(places), _FAINT)
            scales[own] = 1
            g[own], H[own] = y.g[at[own], 0], y.H[np.ix_(at[own], at)][..., 0] / scales
            T[:, a] = y.t[at, 0] / scales
        if not all(np.isfinite(part).all() for part in (g, H, T)):
            raise undefined(program, values_at_means(program), 2)
    return g, H, T
