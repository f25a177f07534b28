"""Symbols for the quantities of a formula, and the formula as a program in those symbols."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import count
from typing import Any

import sympy

from rodeprop._compiler.compile import compile_program
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, constant
from rodeprop._expression.printing import labels
from rodeprop._expression.typesetting import latex_name
from rodeprop._expression.walk import inputs_of, substitute, walk
from rodeprop._program.steps import Leaf, Program, Step, Sum, with_args
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, exact_number
from rodeprop._symbolic.conversion import as_term
from rodeprop._symbolic.typeset.printer import width

BOUNDED = ("uniform", "triangular", "arcsine")

_WIDEST_NAME = 6.5  # ems
_NAME = re.compile(r"[^\W\d_][^\W_]*(?:_[^\W_]+)*(?:\[[0-9, ]+\])?")


@dataclass(frozen=True, slots=True, eq=False)
class Quantity:
    """The symbols for an input or an intermediate result, and for its two moments."""

    symbol: Term
    mean: Term
    variance: Term
    node: Any


class InputSum(Sum):
    """A correlated input, as a sum of independent parts."""


class Variables:
    """The quantities of one scalar formula: how they print, and their numbers where known.

    A name that would not sit well in a subscript is given a short alias.
    """

    def __init__(self, graph: Expr, result: str | None) -> None:
        self.names: dict[Term, str] = {}
        self.values: dict[Term, Term] = {}
        self.inputs: dict[Hashable, Quantity] = {}
        self.aliases: dict[Term, str] = {}
        self.covariances: dict[tuple[Hashable, Hashable], Term] = {}
        self.half_widths: dict[Term, Term] = {}
        self.scales: dict[Term, Term] = {}
        """What each scale in the `program` stands for."""
        self._scale_of: dict[Hashable, Term] = {}

        label = labels(graph)
        given = inputs_of(graph)
        self.exact = [(label[x._key], x._mean) for x in given if x._scale == 0]
        self._taken = {_look(latex_name(name)) for name in label.values()}
        self._shown: set[str] = set()
        self.result = sympy.Dummy("result", real=True)
        self.names[self.result] = self._shown_as(self.result, result or self.free_letter("yzYZ"))
        for node in given:
            if node._scale != 0:
                self._add_input(node, label[node._key])
        self.step_letter = self.free_letter("uwUW")
        (self.graph,) = substitute([graph], _independent)
        self.program = self.compile(keep_rules=True)

    def free_letter(self, letters: str) -> str:
        """Return the first of these letters that no name starts with, or else a double one."""
        stems = {name.partition("_")[0] for name in self._taken | self._shown}
        return next((x for x in letters if x not in stems), letters[0] * 2)

    def _shown_as(self, symbol: Term, name: str) -> str:
        latex = latex_name(name)
        if not _NAME.fullmatch(name) or width(latex) > _WIDEST_NAME or _look(latex) in self._shown:
            self.aliases[symbol] = name
            used = self._taken | self._shown
            latex = next(f"x_{{{k}}}" for k in count(1) if f"x_{k}" not in used)
        self._shown.add(_look(latex))
        return latex

    def _add_input(self, node: Input, label: str) -> None:
        symbol = sympy.Dummy(label, real=True)
        sign = {"positive": True} if node._distribution.log_gaussian else {"real": True}
        mean, variance = (
            sympy.Symbol(f"E_{label}", **sign),
            sympy.Symbol(f"D_{label}", positive=True),
        )
        latex = self._shown_as(symbol, label)
        self.names |= {symbol: latex, mean: f"E_{{{latex}}}", variance: f"D_{{{latex}}}"}
        for other in self.inputs.values() if node._detail else ():
            if self._correlation(other.node, node):
                covariance = sympy.Symbol(f"C_{other.symbol.name}_{label}", real=True)
                while covariance in self.names:  # as for a with b_c, and a_b with c
                    covariance = sympy.Symbol(f"{covariance.name}_", real=True)
                self.covariances[other.node._key, node._key] = covariance
                self.names[covariance] = f"C_{{{self.names[other.symbol]},{latex}}}"
                self.values[covariance] = (
                    self._correlation(other.node, node)
                    * sympy.sqrt(self.values[other.variance])
                    * exact_number(node._scale)
                )
        self.inputs[node._key] = Quantity(symbol, mean, variance, node)
        ratio = exact_number(node._distribution.variance(*node._shapes))
        self._scale_of[node._key] = scale = sympy.Dummy(f"a_{label}", positive=True)
        if node._kind in BOUNDED:
            self.names[scale] = f"a_{{{latex}}}"
            self.half_widths[scale] = sympy.sqrt(variance / ratio)
        else:
            self.scales[scale] = sympy.sqrt(variance / ratio)
        if node._kind != "symbol":
            size = exact_number(node._scale)
            self.values |= {mean: exact_number(node._mean), variance: size**2 * ratio, scale: size}

    @staticmethod
    def _correlation(a: Input, b: Input) -> Term:
        if not (a._detail and b._detail and a._detail[0].key == b._detail[0].key):
            return sympy.S.Zero
        return exact_number(a._detail[0].correlation[a._detail[1], b._detail[1]])

    def compile(self, *, keep_rules: bool) -> Program:
        """Compile the formula in symbols, with users' rules kept or else spelt out."""

        def stand_in(node: Expr) -> Any:
            return (1.0, 1.0, *node._shapes) if isinstance(node, Input) else node._detail

        def read(node: Expr) -> Any:
            if isinstance(node, Input):
                return self.inputs[node._key].mean, self._scale_of[node._key], *node._shapes
            return exact_number(node._detail)

        # Floats meet 1/0, log(-1) and overflow with a clear error, where SymPy would go on.
        compile_program([self.graph], keep_rules=keep_rules, read=stand_in)
        for node in walk(self.graph):
            if node._op == "pow" and not inputs_of(node._args[1]):
                as_term(Expr("pow", (constant(1.0), node._args[1]), ()), read)
        return self._correlated(
            compile_program([self.graph], keep_rules=keep_rules, m=SYMPY, read=read)
        )

    def _correlated(self, program: Program) -> Program:
        """Write each correlated input as a part of its own, plus a part shared with each other.

        Unlike a Cholesky factor, this brings no roots or quotients into the results. A part's
        variance may be negative, which they do not mind, being analytic in the covariances.
        """
        steps: list[Step] = []
        parts: dict[Hashable, list[int]] = {}
        own = {key: quantity.variance for key, quantity in self.inputs.items()}

        def part(variance: Term, *owners: Leaf) -> None:
            scale = sympy.Dummy(f"part_{len(steps)}", positive=True)
            self.scales[scale] = sympy.sqrt(variance)
            for owner in owners:
                parts.setdefault(owner.node._key, []).append(len(steps))
            steps.append(Leaf(NORMAL, 0, scale, (), math.inf, None, owners[0].node))

        leaves = {leaf.node._key: leaf for leaf in program.leaves}
        for (a, b), covariance in self.covariances.items():
            if a in leaves and b in leaves:
                part(covariance, leaves[a], leaves[b])
                own[a], own[b] = own[a] - covariance, own[b] - covariance
        for key in list(parts):
            part(own[key], leaves[key])
        shift = len(steps)
        for step in program.steps:
            if isinstance(step, Leaf) and (args := parts.get(step.node._key)):
                steps.append(InputSum(step.mean, (1,) * len(args), tuple(args), step.node))
            else:
                steps.append(with_args(step, tuple(arg + shift for arg in step.args)))
        return Program(steps, tuple(output + shift for output in program.outputs))

    @property
    def numeric(self) -> bool:
        """Whether every input has numbers."""
        return all(quantity.mean in self.values for quantity in self.inputs.values())


def _look(latex: str) -> str:
    """Return what two names share if they look alike on the page, as theta and θ do."""
    return re.sub("[{}]", "", latex)


def _independent(node: Expr) -> Expr:
    """Make an exact input a constant, and cut an input off from those made with it."""
    if not isinstance(node, Input):
        return node
    return constant(float(node._mean)) if node._scale == 0 else node._replaced(detail=None)
