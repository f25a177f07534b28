"""The closed form of a whole formula, turned from complex exponentials into real functions."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import sympy

from rodeprop._symbolic.algebra.namespace import Term, exact

_MOST_FACTORED = 12  # terms of a polynomial; a longer one seldom factors, and is slow to try
_LONG_NUMERATOR = 10**12  # a coefficient past this came from floats, and has no factor to show


class _Shape(NamedTuple):
    """A term but for its rational coefficient: exp(exponent) · Π base**power · functions."""

    exponent: Term
    roots: frozenset[tuple[Term, Term]]
    functions: Term


class RealForms:
    """Rewrites closed forms, and collects the `conditions` under which their integrals converge.

    `scales` gives some inputs' scales as the square roots that they are. They are put in only after
    expanding, when most are squared. `inputs` counts the variables of integration.
    """

    def __init__(self, scales: Mapping[Term, Term], inputs: int) -> None:
        self.conditions: set[Term] = set()
        self.has_roots = False
        self._scales, self._inputs = scales, inputs
        self._masks: dict[Term, Term] = {}
        self._rationals: dict[Term, Term] = {}

    def __call__(self, term: Term) -> Term:
        """Return the real part of a term."""
        amplitudes: dict[tuple[Term, Term], Term] = defaultdict(int)
        for shape, coefficient in self._collected(exact(term)).items():
            if (coefficient := self._rational(coefficient)) == 0:
                continue
            growth, phase = _parts(shape.exponent)
            modulus, turn = self._polar(shape.roots)
            envelope = sympy.exp(growth) * modulus * shape.functions
            real, imaginary = _parts(coefficient)
            amplitudes[sympy.cos(phase + turn), envelope] += real
            sign, sine = sympy.sin(phase + turn).as_coeff_Mul()
            amplitudes[sine, envelope] -= sign * imaginary
        by_wave: dict[Term, Term] = defaultdict(int)
        for (wave, envelope), amplitude in amplitudes.items():
            by_wave[wave] += _tidy(amplitude) * envelope
        return sympy.Add(*[sympy.factor_terms(a) * w if w != 1 else a for w, a in by_wave.items()])

    def _masked(self, term: Term) -> Term:
        """Hide whatever `expand` should not look into behind a symbol."""
        if term.is_Atom:
            return term
        if term.is_Add or term.is_Mul:
            return term.func(*map(self._masked, term.args))
        if term.is_Pow and term.exp.is_Integer and term.exp > 0:
            return self._masked(term.base) ** term.exp
        if isinstance(term, sympy.sinh | sympy.cosh | sympy.besseli) and term.has(sympy.I):
            term = term.func(*term.args[:-1], sympy.factor(term.args[-1]))
            if term.has(sympy.sinh, sympy.cosh, sympy.besseli):
                real, imaginary = term.as_real_imag()
                return self._mask(real) + sympy.I * self._mask(imaginary)
            return self._masked(term)
        return self._mask(term)

    def _mask(self, term: Term) -> Term:
        return self._masks.setdefault(term, sympy.Dummy())

    def _rational(self, term: Term) -> Term:
        """Return a canonical quotient of polynomials."""
        if term not in self._rationals:
            parts = (
                (term, sympy.S.One)
                if term.is_polynomial()
                else sympy.together(term).as_numer_denom()
            )
            top, bottom = (sympy.expand(sympy.expand(x).xreplace(self._scales)) for x in parts)
            simple = not bottom.is_Add
            self._rationals[term] = (
                sympy.expand(top / bottom) if simple else sympy.cancel(top / bottom)
            )
        return self._rationals[term]

    def _collected(self, term: Term) -> dict[_Shape, Term]:
        expanded = sympy.expand(self._masked(term))
        hidden = {mask: part for part, mask in self._masks.items()}
        by_masks: dict[Term, list[Term]] = defaultdict(list)
        for part in sympy.Add.make_args(expanded) if expanded != 0 else ():
            coefficient, masks = part.as_independent(*hidden, as_Add=False)
            by_masks[masks].append(coefficient)
        collected: dict[_Shape, Term] = defaultdict(int)
        for masks, coefficients in by_masks.items():
            exponent, rational, functions = sympy.S.Zero, sympy.Add(*coefficients), sympy.S.One
            powers: dict[Term, Term] = defaultdict(int)
            for mask, count in masks.as_powers_dict().items() if masks != 1 else ():
                part = hidden[mask]
                if isinstance(part, sympy.exp):
                    exponent += count * self._rational(part.exp)
                elif part.is_Pow and part.exp.is_Rational:
                    powers[self._rational(part.base)] += count * part.exp
                else:
                    functions *= part.xreplace(self._scales) ** count
            for base, power in powers.items():
                rational *= base ** sympy.ceiling(power)
                powers[base] = power - sympy.ceiling(power)
            roots = frozenset((base, power) for base, power in powers.items() if power)
            collected[_Shape(self._rational(exponent), roots, functions)] += rational
        return collected

    def _polar(self, roots: frozenset[tuple[Term, Term]]) -> tuple[Term, Term]:
        """Return the modulus and the phase of a product of principal roots.

        The bases are the pivots of a determinant, whose real parts are positive wherever the
        integral converges. The phases of two of them therefore add up to their product's.
        """
        self.has_roots |= bool(roots)
        by_power: dict[Term, list[Term]] = defaultdict(list)
        for base, power in sorted(roots, key=sympy.default_sort_key):
            by_power[power].append(base)
        modulus, phase = sympy.S.One, sympy.S.Zero
        for power, bases in by_power.items():
            real, imaginary = _parts(self._rational(sympy.Mul(*bases)))
            if not any(base.has(sympy.I) for base in bases):
                modulus *= real**power
                self.conditions |= {_tidy(base) > 0 for base in bases} - {sympy.true}
                continue
            size = real**2 if imaginary == 0 else _tidy(real**2 + imaginary**2)
            modulus *= size ** (power / 2)
            pairs = (
                [(real, imaginary)] if min(len(bases), self._inputs) <= 2 else map(_parts, bases)
            )
            phase += power * sum(sympy.atan2(y, x) for x, y in pairs)
        return modulus, phase


def _tidy(term: Term) -> Term:
    """Return a rational function factored, with 1 − D for D − 1; a polynomial may be expanded."""
    if len(sympy.Add.make_args(term)) > _MOST_FACTORED and term.is_polynomial():
        return term
    if not sympy.denom(term).free_symbols and any(
        abs(x.p) > _LONG_NUMERATOR and x.q > 1 for x in term.atoms(sympy.Rational)
    ):
        return sympy.expand(term)
    factored = sympy.factor(term)
    if not sympy.denom(factored).free_symbols:
        return min(sympy.expand(term), factored, key=sympy.count_ops)
    top, bottom = sympy.fraction(factored)
    factors = []
    for base, count in bottom.as_powers_dict().items():
        flip = -1 if base.is_Add and base.as_coeff_Add()[0] < 0 else 1
        top *= flip**count
        factors.append((flip * base) ** -count)
    return sympy.Mul(top, *factors)


def _parts(term: Term) -> tuple[Term, Term]:
    """Return the real and imaginary parts of a rational function of real symbols."""
    if not term.has(sympy.I):
        return _tidy(term), sympy.S.Zero
    top, bottom = term.as_numer_denom()
    if bottom.has(sympy.I):
        conjugate = bottom.xreplace({sympy.I: -sympy.I})
        top, bottom = top * conjugate, sympy.expand(bottom * conjugate)
    real, imaginary = sympy.expand(top).as_independent(sympy.I, as_Add=True)
    return _tidy(real / bottom), _tidy(sympy.expand(imaginary / sympy.I) / bottom)
