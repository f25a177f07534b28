"""Fit short sums to a formula's long ones, and measure what that does to its results."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rodeprop._expression.arrays import concatenate
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.pruning import pruned
from rodeprop._expression.walk import fold, walk
from rodeprop._functions.conditions import COMPARISONS
from rodeprop._functions.function import Function
from rodeprop._program.floats import LAST_DIGITS, std_error
from rodeprop._propagation.arrays.curves.channels import NEGLIGIBLE, Fit, Rows, Weighted
from rodeprop._propagation.arrays.curves.clearance import short_of_poles
from rodeprop._propagation.arrays.curves.evaluation import Parameters, evaluated
from rodeprop._propagation.arrays.hoisting import rebuilt
from rodeprop._singularities import policy

MARGIN = 10.0
"""Times what the misses at new points do to the mean and the deviation, taken without their signs.
The points are few, and the largest misses are in the tails."""

_ROUNDS = 3
_DEAR_POINTS, _CHEAP_POINTS = (
    192,
    1280,
)  # in a round: with all the channels, and with the candidates
_MOST_VALUES = 20_000_000  # of the results at the points of one test
_OF_AIM = 1e-3  # of the error that is aimed at: what the first fit may neglect


class Condensed(NamedTuple):
    """Short sums by the long ones' ids, each element's error, and the worst over its deviation."""

    sums: dict[int, Weighted]
    error: np.ndarray
    share: float


def condensed(
    roots: Sequence[Expr], sums: Sequence[Expr], inputs: Sequence[Input], aim: float
) -> Condensed:
    """Shorten some scalar `sums` under the roots, for parameters that vary as `inputs` do.

    Each fit is tested at new points, which then serve the next, until it is good or stalls.
    """
    parameters, rng = Parameters(inputs), np.random.default_rng(0)
    fits = {id(total): Fit(total, parameters) for total in sums}
    size = sum(root.size for root in roots)
    whole = concatenate([*roots, *_before_jumps(roots, set(fits))], axis=None)

    def sampled(count: int, *exprs: Expr) -> list[Rows]:
        count = max(min(count, _MOST_VALUES // whole.size), _DEAR_POINTS)
        scores, weights = parameters.scattered(rng, count)
        if weights @ ~(kept := short_of_poles(whole, parameters, scores)) < policy.MOST_CUT:
            scores, weights = scores[:, kept], weights[kept]
        return [(values, weights) for values in evaluated(exprs, parameters.at(scores))]

    def using(changes: dict[int, Weighted], expr: Expr = whole) -> Expr:
        return pruned(replaced([expr], changes, Weighted.as_sum)[0])

    best = Condensed({}, np.full(size, np.inf), np.inf)
    wanted = [fit.wanted for fit in fits.values()]
    dear, negligible = sampled(_DEAR_POINTS, *wanted, whole), max(_OF_AIM * aim, NEGLIGIBLE)
    for _ in range(_ROUNDS):
        many, few = dict[int, Weighted](), dict[int, Weighted]()
        for (key, fit), rows in zip(fits.items(), dear, strict=False):
            if not (
                stages := fit.refined(
                    rows, sampled(_CHEAP_POINTS, using(many, fit.candidates))[0], negligible
                )
            ):
                return best
            many[key], few[key] = stages
        dear = sampled(_DEAR_POINTS, *wanted, short := using(few), whole)
        tests = [
            _misses(size, *dear[-2:]),
            _misses(size, *sampled(_CHEAP_POINTS, short, using(many))),
        ]
        found = Condensed(few, *map(np.maximum, *tests))
        stalled, best = not found.share < best.share / 4, found
        if stalled or best.share <= max(aim / 4, 2 * tests[1][1] * (negligible <= NEGLIGIBLE)):
            break  # neither more whole sums nor more channels would help
        negligible = NEGLIGIBLE
    return best


def replaced(
    roots: Sequence[Expr], changes: dict[int, Weighted], written: Callable[[Weighted], Expr]
) -> list[Expr]:
    """Put weighted sums in place of some nodes, by their ids, and in each other."""
    done: dict[int, Expr] = {}
    formulas = {key: written(short) for key, short in changes.items()}  # which keeps their ids

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if id(node) not in done:
            new = formulas.get(id(node))
            done[id(node)] = rebuilt(node, args) if new is None else fold([new], visit)[0]
        return done[id(node)]

    return fold(roots, visit)


def _jumps(function: Function) -> bool:
    return any(s.kind == "jump" for s in getattr(function, "singularities", ()))


def _before_jumps(roots: Sequence[Expr], sums: set[int]) -> list[Expr]:
    """List what rests on the sums and decides a jump, after which a small miss is seldom seen."""
    return [
        arg
        for node in walk(*roots)
        if node._op == "call" and (node._detail in COMPARISONS or _jumps(node._detail))
        for arg in node._args
        if any(id(x) in sums for x in walk(arg))
    ]


def _misses(size: int, short: Rows, long: Rows) -> tuple[np.ndarray, float]:
    """Bound the errors of the first `size` columns, and return the worst over its deviation too.

    Any others decide jumps, and a miss in one moves about its share of the probability across.
    """
    (found, weights), truth = short, long[0]
    valid = np.isfinite(truth)
    with np.errstate(all="ignore"):
        shares = weights[:, None] * valid / (weights @ valid)
        truth, missed = np.where(valid, truth, 0.0), np.where(valid, found - truth, 0.0)
        mean = (shares * truth).sum(axis=0)
        std = np.sqrt((shares * (truth - mean) ** 2).sum(axis=0))
        moved = (shares * abs(missed * (2 * (truth - mean) + missed))).sum(axis=0)
        error = np.maximum((shares * abs(missed)).sum(axis=0), std_error(moved, std**2))
        # A value where there should be none counts as a miss by a whole deviation.
        error = MARGIN * (error + weights @ (np.isfinite(found) & ~valid) * std)
        share = np.where(error <= LAST_DIGITS * abs(mean), 0.0, error / std)
    share = np.nan_to_num(share, nan=np.inf, posinf=np.inf)
    if moved_across := share[size:].sum():
        error += moved_across * np.ptp(truth, axis=0)
    return error[:size], float(share.max())
