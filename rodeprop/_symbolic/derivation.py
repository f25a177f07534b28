"""`derive`: the moments of a rule or a formula in symbols, and the way to them."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import sympy

from rodeprop._errors import InputError, MethodError
from rodeprop._expression.distributions.gaussian import symbol
from rodeprop._expression.node import Expr
from rodeprop._functions.registry import is_built_in
from rodeprop._methods.estimate import APPROXIMATE, STATUSES
from rodeprop._methods.result import Status
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.deadline import checked_seconds, within
from rodeprop._symbolic.algebra.formulas import formulas_of, rule_if_function, rule_named
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.conversion import scalar_graph
from rodeprop._symbolic.derive.assumptions import in_plain_text
from rodeprop._symbolic.derive.formula_page import formula_page
from rodeprop._symbolic.derive.rule_page import rule_page
from rodeprop._symbolic.derive.solution import LARGEST_RESULT, Solution
from rodeprop._symbolic.typeset.document import Document, whole_document
from rodeprop._symbolic.verification import checks_of

_SHORT = 400  # operations in a result that `repr` shows


def _plain(term: Term) -> Term:
    """Drop the symbols' assumptions, so that they equal those that a user makes by name."""
    return term.xreplace({x: sympy.Symbol(x.name) for x in term.free_symbols})


class Derivation:
    """What `derive` returns. It is typeset when it is the last line of a Jupyter cell.

    An input named x has the mean ``E_x`` and the variance ``D_x``, and its covariance with an
    input y is ``C_x_y``. These are plain symbols, equal to ``sympy.Symbol("E_x")``. A count's
    variance is its mean, so it has only ``E_x``.

    Examples
    --------
    >>> derivation = rp.derive(rp.measured(3, 0.5, name="x") ** 2)
    >>> derivation.mean, derivation.status
    (D_x + E_x**2, 'exact')
    >>> float(derivation.mean.subs(derivation.values))
    9.25
    """

    __slots__ = ("_document", "_faults", "_moments", "_solution")

    def __init__(
        self, solution: Solution, write: Callable[[], Document], faults: tuple[str, ...] = ()
    ) -> None:
        self._solution, self._faults = solution, faults
        self._document, self._moments = cache(write), cache(solution.moments)

    def _moment(self, which: int) -> Term:
        if not (moments := self._moments()):
            raise MethodError(
                f"written out in the inputs' moments, this result has over {LARGEST_RESULT:,} "
                "operations; latex() and markdown() give it step by step"
            )
        return _plain(moments[which])

    @property
    def mean(self) -> Any:
        """The mean, as a SymPy expression in the inputs' moments."""
        return self._moment(0)

    @property
    def variance(self) -> Any:
        """The variance, as a SymPy expression in the inputs' moments."""
        return self._moment(1)

    @property
    def status(self) -> Status:
        """``"exact"``, ``"inverse"`` or ``"approximate"``, as for a `Result`."""
        return STATUSES[APPROXIMATE if self._faults else self._solution.status]  # type: ignore[return-value]

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the status rests on, and each step that approximates."""
        return in_plain_text(self._solution) + self._faults

    @property
    def values(self) -> Mapping[Any, Any]:
        """The exact number for each symbol that has one, to give to SymPy's ``subs``."""
        values = self._solution.variables.values
        return {_plain(x): value for x, value in values.items() if not x.is_Dummy}

    def latex(self, *, standalone: bool = True) -> str:
        """Return a document for pdflatex, or else a fragment for one that loads amsmath."""
        fragment = self._document().fragment()
        return whole_document([fragment]) if standalone else fragment

    def markdown(self) -> str:
        """Return Markdown, with the formulas between dollar signs."""
        return self._document().markdown()

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def __repr__(self) -> str:
        moments = self._solution.moments(_SHORT)
        mean, variance = map(_plain, moments) if moments else ["(long; see latex())"] * 2
        return f"mean      {mean}\nvariance  {variance}\nstatus    {self.status}"


def _of_rule(rule: Rule, seconds: float) -> Derivation:
    formulas_of(rule)  # raises if the rule does not run on symbols
    checks = cache(lambda: tuple(checks_of(rule, seconds)))
    failed = [] if is_built_in(rule) else [c for c in checks() if c.outcome == "failed"]
    return Derivation(
        Solution(rule(symbol("x")), None, seconds),
        lambda: _written(partial(rule_page, rule, checks(), seconds), seconds),
        tuple(f"The rule fails its check '{c.name}': {c.detail}." for c in failed),
    )


def _written(write: Callable[[], Document], seconds: float) -> Document:
    try:
        return within(3 * seconds, write)
    except (TimeoutError, RecursionError):
        raise MethodError(
            "this derivation is too long to typeset; derive its parts, or raise time_limit"
        ) from None


def derive(
    expr: Expr | Rule | str, *, name: str | None = None, time_limit: float = 10.0
) -> Derivation:
    """Derive the mean and the variance of a formula or of a rule, in symbols and on paper.

    The moments go through each step by the rules. Where that is not exact and the whole formula
    has a closed form, the result is the closed form.

    Parameters
    ----------
    expr : Expr, Rule or str
        A scalar formula, in `symbol`s or inputs with numbers; or a rule, or a rule's name.
    name : str, optional
        What a formula's result is called on the page; y by default.
    time_limit : float, optional
        The seconds of processor time that SymPy may take over each stage. A closed form that
        takes longer is left out, and the derivation says so.

    Examples
    --------
    >>> rp.derive("cos").mean
    exp(-D_x/2)*cos(E_x)
    >>> rp.derive(rp.parse("cos(arccos(x))"))
    mean      E_x
    variance  D_x
    status    inverse
    """
    seconds = checked_seconds(time_limit)
    if name is not None and not (isinstance(name, str) and name):
        raise InputError(f"a name must be some text, not {name!r}")
    if isinstance(expr := rule_if_function(expr), str):
        if not expr.isidentifier():
            raise InputError(
                "text must be a rule's name; for a formula, use derive(rp.parse(text))"
            )
        expr = rule_named(expr)
    if isinstance(expr, Rule):
        return _of_rule(expr, seconds)
    solution = Solution(scalar_graph(expr, "derive"), name, seconds)
    return Derivation(solution, lambda: _written(partial(formula_page, solution), seconds))
