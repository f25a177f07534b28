"""The derivatives of an equation's roots, by the implicit function theorem.

With F for the residuals, J for their Jacobian in the unknowns t, and x for an input, F = 0 gives
J t_x + R = 0, where the rest R holds no derivative of t. Differentiating that again and again
gives each higher derivative of t in the same form.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import sympy

from rodeprop._equations.equation import Equation
from rodeprop._errors import MethodError
from rodeprop._symbolic.algebra.namespace import SYMPY, Term

MOST_UNKNOWNS = 5
"""The inverse of the Jacobian is written out, and each of its entries has (n − 1)! terms."""

Index = tuple[int, ...]


class Differentiator(Protocol):
    symbols: list[Term]

    def derivative(self, term: Term, index: Index) -> Term: ...


class Partial(NamedTuple):
    """The residual with this `number`, differentiated in some of its `variables`."""

    number: int
    which: Index


class Total(NamedTuple):
    """The unknown with this `number`, differentiated in some inputs."""

    number: int
    which: Index


class Implicit:
    """One equation within a formula. Its `variables` are the `unknowns` and then the parameters.

    `define` names a term. `outer` differentiates in the formula's inputs, and `inner` in the
    variables, as if those were independent.
    """

    inner: Differentiator
    residuals: list[Term]

    def __init__(
        self,
        equation: Equation,
        args: Sequence[Term],
        parameters: Sequence[Term],
        outer: Differentiator,
        define: Callable[[Term], Term],
    ) -> None:
        if equation.unknowns > MOST_UNKNOWNS:
            raise MethodError(f"a series takes equations in up to {MOST_UNKNOWNS} unknowns")
        self.equation, self.outer, self._define = equation, outer, define
        numbers = range(equation.unknowns)
        self.unknowns = [define(SYMPY.root(equation, j, args)) for j in numbers]
        self.variables = [*self.unknowns, *dict.fromkeys(parameters)]
        self.meanings: dict[Term, Partial | Total] = {
            x: Total(j, ()) for j, x in enumerate(self.unknowns)
        }
        """What each name that was given here stands for."""
        self._names: dict[tuple[type, Partial | Total], Term] = {}
        self._rests: dict[Index, list[Term]] = {}
        self.named_determinant: Term = None

    def _named(self, meaning: Partial | Total, term: Callable[[], Term]) -> Term:
        key = (type(meaning), meaning)
        if key not in self._names:
            self._names[key] = found = term()
            if not found.is_Number:
                self._names[key] = symbol = self._define(found)
                self.meanings[symbol] = meaning
        return self._names[key]

    def _partial(self, number: int, index: Index) -> Term:
        index = tuple(sorted(index))
        residual = self.residuals[number]
        return self._named(Partial(number, index), lambda: self.inner.derivative(residual, index))

    def residual_names(self) -> list[Term]:
        """Return the symbol for each residual."""
        return [self._partial(n, ()) for n in range(len(self.residuals))]

    def jacobian(self) -> Term:
        """Return the matrix of the residuals' slopes in the unknowns."""
        count = len(self.unknowns)
        return sympy.Matrix(count, count, lambda row, column: self._partial(row, (column,)))

    def determinant(self) -> Term:
        """Return the Jacobian's determinant, which is 0 where roots merge."""
        return self.jacobian().det(method="laplace")

    def slope(self, symbol: Term, i: int) -> Term:
        """Differentiate one of the names in the input number i."""
        if symbol == self.named_determinant:
            return self.outer.derivative(self.determinant(), (i,))
        number, index = meaning = self.meanings[symbol]
        if isinstance(meaning, Total):
            return self._total(number, tuple(sorted((*index, i))))
        return self._chained(number, index, i, 0)

    def _chained(self, number: int, index: Index, i: int, first: int) -> Term:
        """Apply the chain rule to a partial derivative, through the variables from the `first`."""
        slopes = [self.outer.derivative(x, (i,)) for x in self.variables[first:]]
        pairs = ((k, slope) for k, slope in enumerate(slopes, first) if slope != 0)
        return sympy.Add(*(self._partial(number, (*index, k)) * slope for k, slope in pairs))

    def _rest(self, index: Index) -> list[Term]:
        if index not in self._rests:
            lower, i, numbers = index[:-1], index[-1], range(len(self.unknowns))
            if not lower:
                found = [self._chained(n, (), i, len(self.unknowns)) for n in numbers]
            else:
                found = [self.outer.derivative(rest, (i,)) for rest in self._rest(lower)]
                for n in numbers:
                    for j in numbers:
                        terms = sympy.Add.make_args(self._chained(n, (j,), i, 0))
                        found[n] += sympy.Add(*(x * self._total(j, lower) for x in terms))
            self._rests[index] = found
        return self._rests[index]

    def _total(self, number: int, index: Index) -> Term:
        def solved() -> Term:
            rests, jacobian = self._rest(index), self.jacobian()
            if len(rests) == 1:
                return -rests[0] / jacobian[0]
            cofactors = (jacobian.cofactor(n, number, method="laplace") for n in range(len(rests)))
            above = sympy.Add(*(x * rest for x, rest in zip(cofactors, rests, strict=True)))
            if self.named_determinant is None:
                self.named_determinant = self._define(self.determinant())
            return -above / self.named_determinant

        return self._named(Total(number, index), solved)
