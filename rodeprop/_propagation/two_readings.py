"""The note on a `measured` input whose two readings give different results.

Under arccos, arcsin, sqrt or a logarithm, either the input is Gaussian, or that step's result is.
`auto` takes the second reading where an inverse rule applies, so the spelling of a formula can
decide: −log(x) gets it, and log(1/x) does not.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import RodepropError
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.formatting import format_measurement
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.scalarise import scalar_graphs
from rodeprop._expression.walk import walk
from rodeprop._functions.function import Primitive
from rodeprop._functions.registry import of_rule
from rodeprop._methods.estimate import APPROXIMATE, EXACT, Estimate
from rodeprop._methods.integrate.run import integrate
from rodeprop._methods.rules.one_step import by_rule
from rodeprop._namespaces import MATH
from rodeprop._program.nominal import nominal
from rodeprop._program.notes import Note, named
from rodeprop._program.rewrite import replaced
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum
from rodeprop._rules.record import Rule

TWO_READINGS = (
    "A measured input has two readings. With {1} Gaussian, the result is {2}; with the result of "
    "{3} Gaussian, as the inverse rule has it, {4}. Declare an input with rp.normal if it is "
    "Gaussian."
)

_DIFFERENT = 0.01  # of the standard deviation
_NARROW = 1e-3  # deviation over distance from the domain's edge; both readings then have one shape
_TOLERANCE = 1e-4
_MOST_NODES = 5_000


class _Reading(NamedTuple):
    """A leaf, times `weight` plus `offset`, is the forward rule of a Gaussian."""

    inverse: Rule
    weight: float
    offset: float


def two_readings(expr: Expr, estimate: Estimate) -> list[Note]:
    """Compare the readings, for an array in the element that is least linear."""
    if estimate.status in (EXACT, APPROXIMATE) or not expr.size or not _may_have_two(walk(expr)):
        return []
    with np.errstate(all="ignore"):
        bias = np.divide(abs(estimate.mean - nominal(expr)), estimate.variance**0.5)
        index = int(np.argmax(np.nan_to_num(bias, posinf=0)))
        try:
            found = _compared(compile_program(scalar_graphs([(expr, index)], _MOST_NODES)))
        except RodepropError:  # one reading has no moments, or is out of reach
            return []
    place = ", ".join(map(str, np.unravel_index(index, expr._shape)))
    where = f" That is at index {place}; other elements were not compared." * (expr.size > 1)
    return [replace(note, template=note.template + where) for note in found]


def _may_have_two(nodes: list[Expr]) -> bool:
    measured = any(isinstance(node, Input) and node._distribution.only_moments for node in nodes)
    return measured and any(node._op == "call" and node._detail.may_have_edges for node in nodes)


def _compared(program: Program) -> list[Note]:
    if not (readings := dict(_readings(program))):
        return []
    both = [integrate(read, _TOLERANCE) for read in (program, _read_inversely(program, readings))]
    (a, std_a), (b, std_b) = moments = [(e.mean, math.sqrt(e.variance)) for e in both]
    gap = max(abs(a - b), abs(std_a - std_b)) - sum(found.error for found in both)
    if not gap > _DIFFERENT * min(std_a, std_b):
        return []
    names = [named(program.steps[i].node) for i in readings]
    steps = list(dict.fromkeys(reading.inverse.name for reading in readings.values()))
    gaussian, inverse = (format_measurement(*pair, ".3u") for pair in moments)
    return [Note(TWO_READINGS, None, (_listed(names), gaussian, _listed(steps), inverse))]


def _listed(names: list[str]) -> str:
    return " and ".join(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} more"


def _readings(program: Program) -> Iterator[tuple[int, _Reading]]:
    """Yield the position of each measured leaf that has a second reading, with that reading."""
    steps = program.steps
    for step in steps:
        if isinstance(step, Apply) and step.rule and step.rule.inverse_of:
            # A logarithm or a root of a product is a sum or a product of those of its factors.
            factors = step.function.domain == (0, math.inf)
            pending = [(step.args[0], 1.0, 0.0)]
            while pending:
                i, weight, offset = pending.pop()
                below = steps[i]
                if isinstance(below, Leaf) and below.distribution.only_moments:
                    sign = math.copysign(1, weight * below.mean + offset) if factors else 1
                    reading = _Reading(step.rule, sign * weight, sign * offset)
                    if _NARROW < _width(below, reading) < math.inf:
                        yield i, reading
                elif isinstance(below, Sum) and len(below.args) == 1:
                    shifted = offset + weight * below.offset
                    pending.append((below.args[0], weight * below.weights[0], shifted))
                elif factors and not offset and _is_monomial(below):
                    pending += [(arg, 1.0, 0.0) for arg in below.args]


def _is_monomial(step: Step) -> bool:
    if isinstance(step, Apply):
        return step.function.exponent not in (None, 0.5)
    return isinstance(step, Product)


def _function(rule: Rule) -> Primitive:
    function = of_rule(rule)
    assert isinstance(function, Primitive)  # users' rules have been spelt out
    return function


def _width(leaf: Step, reading: _Reading) -> float:
    """Return a leaf's deviation, over its distance from the edge of the function's domain."""
    assert isinstance(leaf, Leaf)
    mean = reading.weight * leaf.mean + reading.offset
    low, high = _function(reading.inverse).domain
    room = min(mean - low, high - mean)
    return abs(reading.weight) * leaf.scale / room if room > 0 else math.inf


def _read_inversely(program: Program, readings: dict[int, _Reading]) -> Program:
    """Write each of some leaves as the forward rule of a Gaussian, with the same two moments."""

    def spelt_out(i: int, step: Step, at: int) -> list[Step] | None:
        if not (isinstance(step, Leaf) and i in readings):
            return None
        inverse, weight, offset = readings[i]
        assert inverse.inverse_of
        given = (weight * step.mean + offset, weight**2 * step.variance)
        mean, variance = by_rule(MATH, inverse, *given, step.node)
        return [
            replace(step, distribution=NORMAL, mean=mean, scale=math.sqrt(variance)),
            Apply(_function(inverse.inverse_of), inverse.inverse_of, (at,), step.node),
            Sum(-offset / weight, (1 / weight,), (at + 1,), step.node),
        ]

    return replaced(program, spelt_out)
