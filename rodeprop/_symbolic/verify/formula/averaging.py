"""Average a function exactly over the inputs that are not Gaussian."""

from collections import defaultdict

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.families import generating_function
from rodeprop._symbolic.derive.variables import Quantity
from rodeprop._symbolic.verify.formula.input_moments import JointMoments, lognormal_power
from rodeprop._symbolic.verify.formula.problem import Problem


def _unknown(x: Quantity) -> NotImplementedError:
    return NotImplementedError(f"no closed form is known for the average over {x.symbol.name}")


def _by_kernel(term: Term, w: Term, x: Quantity) -> dict[tuple[int, Term], Term]:
    """Write a term as Σ factor·w**power·exp(slope·w), and list the factors by (power, slope)."""
    term = term.replace(
        lambda t: isinstance(t, sympy.cos | sympy.sin | HyperbolicFunction) and t.has(w),
        lambda t: t.rewrite(sympy.exp, deep=False),
    )
    factors: dict[tuple[int, Term], Term] = defaultdict(int)
    for part in sympy.Add.make_args(sympy.expand(term)):
        factor, kernel = part.as_independent(w, as_Add=False)
        power, slope = 0, sympy.S.Zero
        for base, exponent in (each.as_base_exp() for each in sympy.Mul.make_args(kernel)):
            if base == w and exponent.is_Integer and exponent > 0:
                power += int(exponent)
            elif not (base.has(w) or exponent.diff(w).has(w)):
                slope += exponent.diff(w) * sympy.log(base)
                factor *= base ** exponent.xreplace({w: sympy.S.Zero})
            else:
                raise _unknown(x)
        factors[power, slope] += factor
    return factors


def _generating_function(problem: Problem, x: Quantity, b: Term) -> Term:
    """Return the mean of exp(b·w), where w is a lognormal input's logarithm, or else x − E."""
    family = x.node._distribution
    if family.log_gaussian:
        return lognormal_power(x, b)
    if not family.tilted_moment:
        raise _unknown(x)
    return generating_function(family, b * problem.scale_and_shapes[x][0])


def over_other_inputs(problem: Problem, term: Term) -> Term:
    """Return the mean of a function of the inputs, with the Gaussian ones held fixed."""
    joint = JointMoments(problem)
    b = sympy.Dummy()
    # Each summand is a factor, times powers of deviations that are averaged jointly at the end.
    summands = {(0,) * len(problem.inputs): term}
    for i, x in enumerate(problem.inputs):
        family, w = x.node._distribution, sympy.Dummy(real=True)
        if family.gaussian:
            continue
        value = sympy.exp(w) if family.log_gaussian else x.mean + w
        averaged: dict[tuple[int, ...], Term] = defaultdict(int)
        for powers, summand in summands.items():
            kernels = _by_kernel(summand.xreplace({x.symbol: value}), w, x)
            for (power, slope), factor in kernels.items():
                if slope == 0 and not family.log_gaussian:
                    averaged[*powers[:i], power, *powers[i + 1 :]] += factor
                else:  # each derivative in b brings down one w
                    mean = _generating_function(problem, x, b).diff(b, power)
                    averaged[powers] += factor * mean.xreplace({b: slope})
        summands = averaged
    total = sympy.Add(*(summand * joint(powers) for powers, summand in summands.items()))
    return sympy.expand_complex(total).as_real_imag()[0] if total.has(sympy.I) else total
