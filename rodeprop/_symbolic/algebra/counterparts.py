"""Recognise the registry's functions in SymPy's expressions, by the forms that their records give.

A record's value on dummy symbols is its form: ``besselj(0, x)`` for j0, ``sinc(pi*x)`` for sinc,
``sign(x)*Abs(x)**(1/3)`` for cbrt. No function is named here.
"""

from functools import cache
from typing import NamedTuple

import sympy
from sympy.core.function import Application

from rodeprop._functions.function import Function, Primitive
from rodeprop._functions.registry import PUBLIC
from rodeprop._symbolic.algebra.namespace import SYMPY, Term


class Counterpart(NamedTuple):
    """A function, and its `form` in SymPy as an expression in some `dummies`."""

    function: Function
    form: Term
    dummies: tuple[Term, ...]


@cache
def counterparts() -> list[Counterpart]:
    """List the functions to look for, longest form first, so that log|Γ(x)| is not taken for log.

    A form that is arithmetic on other functions, such as log(1 + x), is read as just that.
    """
    found = []
    for function in dict.fromkeys(PUBLIC.values()):
        dummies = tuple(map(sympy.Dummy, function.arguments))
        form = function.value(SYMPY, *dummies)
        is_call = isinstance(form, Application) or (form.is_Mul and isinstance(function, Primitive))
        if is_call and not form.has(sympy.Add):
            found.append(Counterpart(function, form, dummies))
    return sorted(found, key=lambda each: -sympy.count_ops(each.form))


def _binds(form: Term, term: Term, bound: dict[Term, Term]) -> bool:
    """Whether a term has this form. What each dummy then stands for is added to `bound`."""
    if not form.free_symbols:
        return bool(form == term or (term.is_Float and (term - form).is_zero))
    factor, rest = form.as_independent(sympy.Dummy, as_Add=False)
    if rest.is_Dummy:
        value = term if factor == 1 else term / factor
        return bool(bound.setdefault(rest, value) == value)
    return (
        form.func is term.func
        and len(form.args) == len(term.args)
        and all(_binds(a, b, bound) for a, b in zip(form.args, term.args, strict=True))
    )


def as_call(term: Term) -> tuple[Function, tuple[Term, ...]] | None:
    """Return the function that one of SymPy's is, and its arguments."""
    for function, form, dummies in counterparts():
        bound: dict[Term, Term] = {}
        if not form.is_Mul and form.func is term.func and _binds(form, term, bound):
            return function, tuple(bound[x] for x in dummies)
    return None


def among_factors(product: Term) -> tuple[Function, tuple[Term, ...], list[Term]] | None:
    """Return a function whose form is some of these factors, its arguments, and the others."""
    for function, form, dummies in counterparts():
        if not form.is_Mul:
            continue
        for factor in product.args:
            bound: dict[Term, Term] = {}
            if not _binds(form.args[0], factor, bound) or len(bound) < len(dummies):
                continue
            others = list(product.args)
            for part in form.args:
                matches = [x for x in others if _binds(part, x, bound)]
                if not matches:
                    break
                others.remove(matches[0])
            else:
                return function, tuple(bound[x] for x in dummies), others
    return None
