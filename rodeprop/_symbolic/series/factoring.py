"""Derivatives as a person would write them: with short names put back, and common factors out.

Only short polynomials are ever multiplied out. SymPy's `simplify` is never called, nor is its
`factor`, which draws random numbers and now and then takes minutes over a few terms.
"""

import sympy

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.series.calculus import Calculus
from rodeprop._symbolic.series.definitions import size

_NEEDS_NO_NAME = 9  # symbols and operations, as in 1 - cos(x) or a*b + c
_LARGEST_FACTORED = 70  # symbols and operations in a polynomial
_HIGHEST_FACTORED = 8  # the sum of the powers in one of its terms
_MOST_FACTORED = 60  # derivatives; more than these are not for reading


def tidy(calculus: Calculus) -> None:
    """Rewrite the definitions of the parts of a formula, and of its derivatives."""
    definitions, short = calculus.definitions, dict[Term, Term]()
    budget = _MOST_FACTORED
    parts = {x: origin for each in calculus.family for x, origin in each.parts.items()}
    named = {*parts, *(x for each in calculus.family for x in each.from_records)}
    sums = {x for x, term in definitions.items() if term.is_Add}
    for implicit in calculus.equations:
        named |= {x for x, meaning in implicit.meanings.items() if meaning.which}
        parts |= {x: (x, ()) for x in implicit.residual_names()}
    for implicit in calculus.equations:  # a sum that divides every derivative keeps its name
        named -= {*implicit.variables, *(x for x in implicit.jacobian() if x in sums)}
    for symbol, term in definitions.items():
        is_part, is_sum_as_typed = symbol in named, parts.get(symbol) == (symbol, ())
        if term.is_Add and not is_sum_as_typed:
            term, budget = _factored(term, short, budget > 0), budget - 1
        else:
            term = term.xreplace(short)
        definitions[symbol] = term
        divides = term.is_Add and any(x.exp.is_negative for x in term.atoms(sympy.Pow))
        if is_part and size(term) <= _NEEDS_NO_NAME and not divides:
            short[symbol] = term


def _powers(product: Term) -> dict[Term, Term]:
    """Return the rational power of each factor, where exp(2x) is the square of exp(x)."""
    powers: dict[Term, Term] = {}
    for factor in sympy.Mul.make_args(product.as_coeff_Mul()[1]):
        base, exponent = factor.as_base_exp()
        power, rest = exponent.as_coeff_Mul()
        if not (power.is_Rational and rest == 1) or base.is_number:
            whole = power.is_Integer and rest != 1
            base, power = (base ** (rest * sympy.sign(power)), abs(power)) if whole else (factor, 1)
        powers[base] = powers.get(base, 0) + sympy.S(power)
    return powers


def _factored(term: Term, short: dict[Term, Term], thoroughly: bool) -> Term:
    """Return the shortest of a sum, its common factor times the rest, and that rest in factors."""
    powers = [_powers(product) for product in term.args]
    bases = dict.fromkeys(base for each in powers for base in each)
    least = {base: min(each.get(base, 0) for each in powers) for base in bases}
    common = sympy.Mul(*(base**power for base, power in least.items()))
    rest = sympy.Add(*(product / common for product in term.args))
    common, rest = common.xreplace(short), rest.xreplace(short)
    forms = [_product(common, [rest]), term.xreplace(short)]
    degree = max(sum(each.get(base, 0) - least[base] for base in bases) for each in powers)
    if thoroughly and size(rest) <= _LARGEST_FACTORED and degree <= _HIGHEST_FACTORED:
        sums = [base for base in _powers(common) if base.is_Add and size(base) <= _NEEDS_NO_NAME]
        forms += [_product(common, factors) for factors in _factorisations(rest, sums)]
    return min(forms, key=size)


def _product(common: Term, factors: list[Term]) -> Term:
    """Multiply, with each sum's numbers taken out, and a - b turned to cancel against b - a."""
    bases = {factor.as_base_exp()[0] for factor in sympy.Mul.make_args(common)}
    found = [common]
    for factor in factors:
        number, factor = factor.as_content_primitive()
        negative = all(x.as_coeff_Mul()[0] < 0 for x in sympy.Add.make_args(factor))
        if -factor in bases or negative:
            number, factor = -number, -factor
        found += [number, factor]
    return sympy.Mul(*found)


def _factorisations(term: Term, sums: list[Term]) -> list[list[Term]]:
    """Multiply a term out, and take from it a monomial and any of these `sums` that divide it.

    It is a polynomial in whatever it holds. Further forms follow from sin² + cos² = 1.
    """
    masks: dict[Term, Term] = {}

    def masked(part: Term) -> Term:
        if part.is_Rational:
            return part
        if part.is_Add or part.is_Mul:
            return part.func(*map(masked, part.args))
        ((base, power),) = _powers(part).items()
        if power.is_Integer and 1 < power <= _HIGHEST_FACTORED:
            return masked(base) ** power
        return masks.setdefault(part, sympy.Symbol(f"x{len(masks)}"))

    polynomial, divisors = masked(term), [*map(masked, sums)]
    if not masks:
        return []
    ring, *generators = sympy.ring(list(masks.values()), sympy.QQ)
    forms, generator = [ring(polynomial)], dict(zip(masks, generators, strict=True))
    for part, sine in generator.items():
        if isinstance(part, sympy.sin) and (cosine := generator.get(sympy.cos(*part.args))):
            forms.append(forms[-1].rem(sine**2 + cosine**2 - 1))
    found = []
    for form in filter(None, forms):
        factors = [ring({tuple(map(min, zip(*form.monoms(), strict=True))): 1})]
        rest = form.quo(factors[0])
        for divisor in map(ring, divisors):
            while not (divisor.is_ground or rest.rem(divisor)):
                rest, factors = rest.quo(divisor), [*factors, divisor]
        found.append([factor.as_expr(*masks) for factor in (*factors, rest)])
    return found if all(forms) else [[sympy.S.Zero]]
