"""A rule whose function has kinks or holds erf, read as SymPy expressions on each smooth piece."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import sympy

from rodeprop._rules.joint import JointRule
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.formulas import Pair, formulas_of
from rodeprop._symbolic.algebra.gaussian import D, E, X
from rodeprop._symbolic.algebra.namespace import SYMPY, Term

_PAST, _SHORT = sympy.symbols("past short", positive=True)
"""How far E is past the kink below it, and short of the kink above it."""


@dataclass(frozen=True, eq=False)
class Piece:
    """An interval of E between kinks. The change of variables `inside` keeps to it."""

    low: Term
    high: Term
    inside: dict[Term, Term]

    def smooth(self, term: Term, *, jumps: bool = False) -> Term:
        """Write out each Abs, Max and Min that is settled here, and with `jumps` each sign."""
        return _smooth(self, term, (sympy.Abs, sympy.Max, sympy.Min, *[sympy.sign] * jumps))

    def moved(self, term: Term) -> Term:
        """Return a term in variables that show its sign here."""
        return sympy.factor(term.xreplace(self.inside))


@lru_cache(maxsize=1024)
def _smooth(piece: Piece, term: Term, kinds: tuple[type, ...]) -> Term:
    if not term.has(*kinds):
        return term
    args = [_smooth(piece, x, kinds) for x in term.args]
    if term.func in (sympy.Max, sympy.Min):
        side = 1 if term.func is sympy.Max else -1
        for a in args:
            if all(piece.moved(side * (a - b)).is_nonnegative for b in args):
                return a
    elif term.func in kinds and (side := sympy.sign(piece.moved(args[0]))).is_Integer:
        return side * args[0] if term.func is sympy.Abs else side
    return term.func(*args)


@dataclass(frozen=True)
class Statement:
    """What a rule says of Gaussians with these `means`, of which E is the first.

    Their covariance matrix is D·`spread`. The `function` is taken at the means, and the `kinks`
    are values of E, in rising order.
    """

    function: Term
    means: tuple[Term, ...]
    spread: Term
    kinks: tuple[Term, ...]
    moments: Pair
    printed: Pair | None
    slopes: tuple[Term, ...]

    @cached_property
    def pieces(self) -> list[Piece]:
        """The intervals between the kinks."""
        ends = pairwise((-sympy.oo, *self.kinks, sympy.oo))
        return [Piece(low, high, self._inside(low, high)) for low, high in ends]

    def _inside(self, low: Term, high: Term) -> dict[Term, Term]:
        # Limits are in rising order, so each is the one before plus something positive.
        limits = {self.kinks[0]: self.kinks[0]} if self.kinks else {}
        for below, above in pairwise(self.kinks):
            gap = _PAST + _SHORT if below == low else sympy.Symbol(f"to_{above}", positive=True)
            limits[above] = limits[below] + gap if above.is_Symbol else above
        if low in limits and high in limits and not high.is_Symbol:
            return {E: (low * _SHORT + high * _PAST) / (_PAST + _SHORT)}
        place = limits[low] + _PAST if low in limits else limits[high] - _SHORT if limits else E
        return {**limits, E: place}


def statement_of(rule: Rule | JointRule) -> Statement | None:
    """Return what a rule says, unless SymPy's own integrals are the way to prove it."""
    if isinstance(rule, JointRule):
        return _of_joint_rule(rule)
    formulas = formulas_of(rule)
    function = formulas.function.xreplace({X: E})
    corners = [call.args[0] for call in function.atoms(sympy.Abs, sympy.sign)]
    if formulas.forward or formulas.domain or not (corners or function.has(sympy.erf, sympy.erfc)):
        return None
    if not all(corner.diff(E).is_comparable for corner in corners):
        return None
    kinks = tuple(sorted({_root(corner) for corner in corners}))
    slopes = () if formulas.slope is None else (formulas.slope,)
    return Statement(
        function, (E,), sympy.eye(1), kinks, formulas.moments, formulas.printed, slopes
    )


def _root(linear: Term) -> Term:
    return sympy.expand(E - linear / linear.diff(E))


def _of_joint_rule(rule: JointRule) -> Statement:
    """Put the variance together from the rule's linear part, as the method "rules" does."""
    means = (E, *(sympy.Symbol(f"E_{name}", real=True) for name in rule.gaussians[1:]))
    arguments = (*means, *(sympy.Symbol(name, real=True) for name in rule.limits))
    leads = rule.leads(*arguments)
    spread = sympy.eye(1)
    if len(means) == 2:  # the covariance is that for which x − y has the variance D
        first, second = sympy.symbols("v_x v_y", positive=True)
        shared = (first + second - 1) / 2
        spread = sympy.Matrix([[first, shared], [shared, second]])
    mean, slopes, rest = rule.linear_part(SYMPY, (*leads, *arguments), D)
    weights = sympy.Matrix(slopes)
    return Statement(
        rule.function(SYMPY, *arguments),
        means,
        spread,
        tuple(map(_root, leads)),
        (mean, D * weights.dot(spread * weights) + rest),
        rule.printed(SYMPY, (*leads, *arguments), [D * v for v in spread.diagonal()], D),
        tuple(slopes),
    )
