"""The moments of a function of a Gaussian, by SymPy's integrals and from the function alone."""

from dataclasses import dataclass
from functools import cache

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.simplify.fu import TR8

from rodeprop._symbolic.algebra.namespace import Term

E, X, Z = sympy.symbols("E x z", real=True)
D, SIGMA = sympy.symbols("D sigma", positive=True)
DENSITY = sympy.exp(-(Z**2) / 2) / sympy.sqrt(2 * sympy.pi)


@dataclass(frozen=True)
class Average:
    """A function of E + σz as Σ factor·kernel, where only the kernels hold z."""

    factors: dict[Term, Term]

    @property
    def value(self) -> Term:
        """Its expectation, in E and D."""
        total = sum(factor * integral(kernel) for kernel, factor in self.factors.items())
        expanded = sympy.expand(sympy.sympify(total).subs(SIGMA, sympy.sqrt(D)))
        return joined_exponents(sympy.powsimp(expanded))


@cache
def integral(kernel: Term) -> Term:
    """Integrate a function of z against the standard normal density."""
    value = sympy.expand(sympy.integrate(kernel * DENSITY, (Z, -sympy.oo, sympy.oo)))
    if value.has(sympy.Integral, sympy.Piecewise):
        raise NotImplementedError("SymPy could not do the Gaussian integral")
    return value


def as_exponentials(term: Term) -> Term:
    """Write hyperbolic functions, and powers such as 2**x, with exp."""
    return term.replace(
        lambda t: isinstance(t, HyperbolicFunction), lambda t: t.rewrite(sympy.exp)
    ).replace(
        lambda t: t.is_Pow and t.exp.free_symbols and t.base.is_positive,
        lambda t: sympy.exp(t.exp * sympy.log(t.base), evaluate=False),
    )


def joined_exponents(term: Term) -> Term:
    """Where an exponent is a quotient, give each summand one exponent, in lowest terms."""
    if all(power.exp.is_polynomial() for power in term.atoms(sympy.exp)):
        return term
    parts = sympy.Add.make_args(sympy.expand(term, deep=False))
    joined = sympy.Add(*(sympy.powsimp(sympy.factor_terms(part), combine="exp") for part in parts))
    return joined.replace(sympy.exp, lambda exponent: sympy.exp(sympy.factor(exponent)))


def sum_of_waves(term: Term) -> Term:
    """Turn products and powers of sines and cosines into sums."""
    term = sympy.expand(term)
    while (flatter := sympy.expand(TR8(term))) != term:
        term = flatter
    return term


def _split_angle(wave: Term) -> Term:
    a, b = wave.args[0].as_independent(Z, as_Add=True)
    if isinstance(wave, sympy.cos):
        return sympy.cos(a) * sympy.cos(b) - sympy.sin(a) * sympy.sin(b)
    return sympy.sin(a) * sympy.cos(b) + sympy.cos(a) * sympy.sin(b)


def average(function: Term) -> Average:
    """Prepare a function of x for integration.

    Given the whole integrand, SymPy takes minutes or gives up. It does each kernel at once.
    """
    term = sum_of_waves(as_exponentials(function).xreplace({X: E + SIGMA * Z}))
    term = term.replace(lambda t: isinstance(t, sympy.cos | sympy.sin), _split_angle)
    factors: dict[Term, Term] = {}
    for part in sympy.Add.make_args(sympy.expand(term)):
        factor, kernel = part.as_independent(Z, as_Add=False)
        factors[kernel] = factors.get(kernel, 0) + factor
    return Average(dict(sorted(factors.items(), key=lambda item: sympy.default_sort_key(item[0]))))


def integrated_moments(function: Term) -> tuple[Term, Term]:
    """Return the mean and the variance of a function of x, in E and D."""
    mean = average(function).value
    return mean, average(function**2).value - mean**2


def series_moments(function: Term, order: int) -> tuple[list[Term], list[Term]]:
    """Average a function's Taylor series term by term, for the coefficients of 1, D, D², …"""

    def averaged(term: Term) -> list[Term]:
        coefficients = []
        for k in range(0, 2 * order + 1, 2):  # odd powers of z average to 0
            coefficients.append(term.xreplace({X: E}) * integral(Z**k) / sympy.factorial(k))
            term = term.diff(X, 2) if k < 2 * order else term
        return coefficients

    mean, square = averaged(function), averaged(function**2)
    variance = [
        square[k] - sum(mean[j] * mean[k - j] for j in range(k + 1)) for k in range(order + 1)
    ]
    return mean, variance


def series_in_variance(term: Term, order: int) -> list[Term]:
    """Return the coefficients of 1, D, D², … in a formula's own Taylor series."""
    coefficients = []
    for k in range(order + 1):
        value = term.xreplace({D: sympy.S.Zero})
        if value.has(sympy.nan, sympy.zoo):
            value = sympy.limit(term, D, 0)
        coefficients.append(value / sympy.factorial(k))
        term = term.diff(D) if k < order else term
    return coefficients
