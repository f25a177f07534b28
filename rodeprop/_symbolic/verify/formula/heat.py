"""Prove that an expression is the mean of a function of the inputs, without integrating.

Over Gaussian inputs, a mean M obeys ∂M/∂D = ½ ∂²M/∂E² for each input and ∂M/∂C = ∂²M/∂E₁∂E₂ for
each covariance, and tends to the function as the variances go to 0. No other expression does so
that is smooth, and stays bounded on the way. Those two provisos matter at a kink: |E| obeys the
equation on each side of 0, and a Gaussian density obeys it and tends to 0 at all points but one.
"""

from functools import cache

import sympy

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.algebra.special import Owen
from rodeprop._symbolic.verify.formula.averaging import over_other_inputs
from rodeprop._symbolic.verify.formula.equality import Equation
from rodeprop._symbolic.verify.formula.evaluation import Point, sign_at
from rodeprop._symbolic.verify.formula.power_series import with_signs
from rodeprop._symbolic.verify.formula.problem import Problem

_ENTIRE = (
    *(sympy.Add, sympy.Mul, sympy.Symbol, sympy.exp, sympy.cos, sympy.sin),
    *(sympy.cosh, sympy.sinh, sympy.erf, sympy.erfc),
)


def _is_regular(term: Term, symbols: set[Term]) -> bool:
    """Whether a term has no pole or branch point in these symbols. It may have jumps."""
    if not term.free_symbols & symbols:
        return True
    if term.is_Pow:
        natural = term.exp.is_Integer and term.exp > 0
        regular = natural or not term.base.free_symbols & symbols
    elif isinstance(term, Owen):
        regular = not term.args[1].free_symbols & symbols
    else:
        regular = isinstance(term, (*_ENTIRE, sympy.sign))
    return bool(regular) and all(_is_regular(arg, symbols) for arg in term.args)


def _on_one_side(term: Term, point: Point) -> Term:
    """Continue a term smoothly from the side of each kink on which a point lies."""
    return with_signs(term).replace(sympy.sign, lambda x: sympy.Integer(sign_at(x, point) or 1))


def _limit(term: Term, t: Term, subject: str) -> Term:
    """Let t go to 0 in each part, all of which must stay bounded."""

    @cache
    def limit(part: Term) -> Term:
        if not part.has(t):
            return part
        if part == t:
            return sympy.S.Zero
        if isinstance(part, sympy.erf | sympy.erfc):
            if not (rate := sympy.factor(part.args[0] * t)).has(t):
                return sympy.sign(rate) if isinstance(part, sympy.erf) else 1 - sympy.sign(rate)
        elif isinstance(part, sympy.exp):
            rate = sympy.factor(part.exp * t**2)
            if not rate.has(t) and rate.is_nonpositive:
                return sympy.S.Zero
        value = part.func(*map(limit, part.args))
        if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            raise NotImplementedError(f"{subject} may be unbounded as the variances go to 0")
        return value

    return limit(term)


def equations(problem: Problem, subject: str, claim: Term, function: Term) -> list[Equation]:
    """List the equations that together make a claim the mean of a function of the inputs."""
    start = over_other_inputs(problem, function).xreplace(problem.at_means)
    gaussians = [x for x in problem.inputs if x.node._distribution.gaussian]
    if not gaussians:
        return [Equation(subject, claim, start)]
    means = {x.mean for x in gaussians}
    if not _is_regular(with_signs(start), means):
        raise NotImplementedError("no closed form is known: the formula is not smooth everywhere")
    smooth = _on_one_side(claim, problem.points_anywhere[-1])
    if not _is_regular(smooth, means):
        raise NotImplementedError(f"{subject} may have a pole or a branch point in the means")

    # The equations in the covariances carry the claim from independent inputs to all.
    t = sympy.Dummy(positive=True)
    shrunk = {x.variance: t**2 * x.variance for x in gaussians}
    shrunk |= dict.fromkeys(problem.covariances.values(), sympy.S.Zero)
    slopes = [(x.variance, smooth.diff(x.mean, 2) / 2) for x in gaussians]
    slopes += [(C, smooth.diff(a.mean, b.mean)) for (a, b), C in problem.covariances.items()]
    return [
        Equation(f"{subject} across its kinks", claim, smooth),
        Equation(
            f"{subject} at variances of 0", _limit(smooth.xreplace(shrunk), t, subject), start
        ),
        *(
            Equation(f"the heat equation's slope in {x} of {subject}", smooth.diff(x), slope)
            for x, slope in slopes
        ),
    ]
