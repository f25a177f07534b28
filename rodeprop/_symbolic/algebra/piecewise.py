"""SymPy's `Piecewise`, inequalities and logic, as conditions and `where`."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import sympy

from rodeprop._errors import InputError
from rodeprop._expression.conditions import negation, relate, where
from rodeprop._expression.node import Expr, as_expression, constant
from rodeprop._symbolic.algebra.namespace import Term


def _joined(sign: str, *conditions: Expr) -> Any:
    return reduce(partial(relate, sign), conditions)


def _equal(a: Expr, b: Expr) -> Any:
    return _joined("and", relate("<=", a, b), relate(">=", a, b))


def _piecewise(*pairs: Expr) -> Any:
    """Take values and their conditions in turn, and then the value for all the rest."""
    *cases, found = pairs
    for value, condition in reversed(list(zip(cases[::2], cases[1::2], strict=True))):
        is_itself = value == constant(1.0) and found == constant(0.0)
        found = condition if is_itself else as_expression(where(condition, value, found))
    return found


_HEADS: dict[Any, Callable[..., Any]] = {
    **{head: partial(relate, head.rel_op) for head in (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge)},
    sympy.Eq: _equal,
    sympy.Ne: lambda a, b: negation(_equal(a, b)),
    sympy.And: partial(_joined, "and"),
    sympy.Or: partial(_joined, "or"),
    sympy.Xor: partial(_joined, "xor"),
    sympy.Not: negation,
    sympy.ITE: where,
    sympy.Heaviside: lambda x, at_zero: where(x > 0, 1, where(x < 0, 0, at_zero)),
}


def parts_of(term: Term) -> tuple[Callable[..., Any], tuple[Term, ...]] | None:
    """Return the operation at the top of such a term, and its operands; or None for any other."""
    if term.func in _HEADS:
        return _HEADS[term.func], term.args
    if not isinstance(term, sympy.Piecewise):
        return None
    # SymPy takes a plain symbol as complex, and `real_root` asks whether it is real.
    real = [(x, holds.replace(sympy.im, lambda _: sympy.S.Zero)) for x, holds in term.args]
    cases = [(value, holds) for value, holds in real if holds != sympy.false]
    conditions = [holds for _, holds in cases]
    last = conditions.index(sympy.true) if sympy.true in conditions else len(cases) - 1
    if sympy.simplify_logic(sympy.Or(*conditions)).simplify() != sympy.true:
        raise InputError(
            "this Piecewise may have no value, where none of its conditions holds; "
            "end it with a pair such as (0, True)"
        )
    return _piecewise, (*(x for case in cases[:last] for x in case), cases[last][0])


def without_pieces(term: Term, point: Mapping[Term, Term]) -> Term:
    """Write each `Piecewise` as its branch at a point; or, if that does not tell, by ``sign``."""

    def indicator(test: Term) -> Term:
        if test.is_Relational:
            side = sympy.sign(test.gts - test.lts)
            if not (there := side.xreplace(point)).is_number or there == 0:
                return (1 + side) / 2
            return (1 + there) / 2
        if isinstance(test, sympy.And):
            return sympy.Mul(*map(indicator, test.args))
        if isinstance(test, sympy.Or):
            return 1 - sympy.Mul(*(1 - indicator(x) for x in test.args))
        return sympy.Integer(bool(test))

    def mixed(*cases: Term) -> Term:
        found = sympy.S.Zero
        for value, test in reversed(cases):
            share = indicator(sympy.to_nnf(test))
            found = share * value + (1 - share) * found
        return found

    return term.replace(sympy.Piecewise, mixed)
