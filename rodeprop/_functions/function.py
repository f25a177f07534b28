"""The record that holds everything about one function of a formula.

Its formulas take a namespace `m` first, and so run on floats, arrays, mpmath and SymPy alike.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.joint import JointRule
from rodeprop._rules.record import Rule

Range: TypeAlias = tuple[Number, Number]
"""The least and the greatest value."""

EVERYWHERE = (-math.inf, math.inf)


@dataclass(frozen=True, slots=True)
class Singularity:
    """A function is not smooth where one `argument` equals a `level`.

    Its value may be unbounded at a "pole". It is finite at an "edge", which ends its domain,
    and at a "jump". At a "kink" only its slope jumps, or is infinite.
    """

    kind: Literal["pole", "edge", "kink", "jump"]
    level: float = 0.0
    argument: int = 0
    period: float = 0.0
    last: float = math.inf
    """With a `period`, it repeats at every such distance, but not above this level."""
    where: Callable[..., Number] | None = None
    """Given the ranges of all the arguments, whether it may be there. By default it always is."""
    warning: str | None = None
    """What to tell a user whose distribution lies on both sides of it; ``{0}`` is the step."""

    def nearest(self, m: Namespace, x: Number) -> Number:
        """Return the singular level that is nearest to x."""
        if not self.period:
            return self.level
        turns = m.floor((x - self.level) / self.period + 0.5)
        return m.minimum(self.level + turns * self.period, self.last)

    def residual(self, x: Number) -> Number:
        """Return a smooth function of x that passes through 0 at each level, and nowhere else."""
        if not self.period:
            return x - self.level
        start, turn = self.level if self.last == math.inf else self.last, math.pi / self.period
        return np.where(x > self.last, x - start, np.sin((x - start) * turn) / turn)


@dataclass(frozen=True, slots=True)
class Scaling:
    """What a function does to units. By default it takes and gives pure numbers.

    One with a `degree` takes arguments in any one unit, since ``f(c*x) = c**degree * f(x)``.
    """

    degree: float | None = None
    shifts: bool = False
    """Whether the zero may be moved too: ``f(x + c) = f(x) + degree*c``."""
    conditions: int = 0
    """How many of its first arguments are conditions, and so take no part in that."""
    takes: str = ""
    """The unit of angle of its argument, if that is not the radian."""
    gives: str = ""
    """The unit of its value, if that is an angle."""


@dataclass(frozen=True, slots=True, eq=False, repr=False, kw_only=True)
class Function:
    """What every function has: a value, and its spellings."""

    name: str
    summary: str
    value: Callable[..., Number]
    """``value(m, *arguments)``."""
    arguments: tuple[str, ...] = ("x",)
    aliases: tuple[str, ...] = ()
    """Its other names in a formula."""
    ufuncs: tuple[str, ...] = ()
    """The full names of NumPy's and SciPy's functions that stand for it."""
    text: str | None = None
    """For one with no public name, its spelling in formula text, with ``#1`` and so on."""
    latex: str | None = None
    """How it is typeset, with ``#1`` for its first argument, and so on; by default, its name."""
    shown: Callable[[Any], Any] | None = None
    """For one that holds a formula: given a node's arguments, the node to print in its place."""
    rule: Rule | None = None
    scaling: Scaling = Scaling()

    @property
    def may_have_edges(self) -> bool:
        """Whether some real arguments may be outside its domain."""
        return not isinstance(self, Primitive) or self.has_domain

    def __repr__(self) -> str:
        return f"<function {self.name}>"


class Exponentials(NamedTuple):
    """How a function is made of exponentials, which have Gaussian moments in closed form.

    With `parity` 1 it is cosh or cos, with −1 sinh or sin, and with 0 exp; plus the `offset`.
    """

    imaginary: bool = False
    parity: int = 0
    offset: int = 0


@dataclass(frozen=True, slots=True, eq=False, repr=False, kw_only=True)
class Primitive(Function):
    """A function that is a step of its own in a program. Its smoothness has no defaults."""

    derivative: Callable[..., Number]
    """``derivative(m, *arguments, *orders)``, with one order for each argument, not all 0."""
    range: Callable[..., Range]
    """``range(m, f, *ranges)`` encloses its values on a box that is in the domain and holds no
    pole. ``f(*arguments)`` is its value."""
    width: Callable[..., Number]
    """``width(m, *ranges)``: how far its arguments can move in a box before it changes its shape,
    as the distance to a complex pole or a third of a wave does. Real singularities are counted
    apart from this. It is infinite for a polynomial. A list has one for each argument."""
    singularities: tuple[Singularity, ...]
    domain: tuple[float, float]
    """The closed range that its first argument must lie in."""
    lacks: str | None = None
    """If that argument means nothing to a user: what it lacks outside, as in "no root there"."""
    noise: Callable[..., Number] | None = None
    """``noise(*arguments)`` bounds the error of its value in floats, if that is over an ulp."""
    cost: int = 1
    """How many ordinary steps its value takes the time of, for the limits on work."""

    # The rest only open shorter ways to an answer.
    exponent: Number = None
    """The p of a function that is x**p."""
    exponentials: Exponentials | None = None
    taylor_bound: Callable[[Number, Number], tuple[Number, Number]] | None = None
    """``taylor_bound(x, value)`` gives a slope and a rate such that, in NumPy's floats, no j-th
    Taylor coefficient at x is larger than slope·rateʲ⁻¹. One with an `exponent` needs none."""
    is_logarithm: bool = False
    keeps_zeros: bool = False
    """Whether it is 0 just where its argument is."""
    joint_rule: JointRule | None = None
    """The rule of a function whose arguments are that rule's leads, and then its arguments."""
    levels_off: bool = False
    """Whether it becomes so flat that a variance may rightly be too small for a float."""
    saturates: bool = False
    """Whether it nears a constant exponentially fast, though its variance must not underflow."""
    made_by: tuple[Callable[[Any], "Primitive"], Any] | None = None
    """For one that is made as it is needed, the call that makes it again."""
    ungated: "Primitive | None" = None
    """If its last argument is a gate, at whose 0 it has no domain and no shape: the plain one."""

    @property
    def has_domain(self) -> bool:
        return self.domain != EVERYWHERE

    @property
    def has_kink(self) -> bool:
        return any(singularity.kind in ("kink", "jump") for singularity in self.singularities)

    @property
    def has_pole(self) -> bool:
        return any(singularity.kind == "pole" for singularity in self.singularities)

    @property
    def is_exp(self) -> bool:
        return self.exponentials == Exponentials()

    def excludes(self, x: Number, *others: Number) -> Number:
        """Mark the values of the first argument that are outside the domain, unless gated off."""
        outside = (x < self.domain[0]) | (x > self.domain[1])
        return outside & (others[-1] != 0) if self.ungated and others else outside

    def ends_at(self, singularity: Singularity) -> bool:
        """Whether a singularity is at an end of the domain, and not within it."""
        return not (singularity.argument or singularity.period) and singularity.level in self.domain

    def partial(self, m: Namespace, args: Sequence[Number], *which: int) -> Number:
        """Differentiate once in each of the arguments whose numbers are listed."""
        if len(args) == 1:
            return self.derivative(m, args[0], len(which))
        return self.derivative(m, *args, *map(which.count, range(len(args))))


@dataclass(frozen=True, slots=True, eq=False, repr=False, kw_only=True)
class Composite(Function):
    """A function that is written in others, so that the methods need know nothing of it."""

    definition: Callable[..., Number]
    """``definition(m, *arguments)``, in a namespace that builds a graph. There ``m.call(primitive,
    *arguments)`` applies a function that has no public name."""
    with_constants: Callable[..., Number] | None = None
    """The definition to use instead, where only the first argument is uncertain."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Composite) and (self.name, self.rule) == (other.name, other.rule)

    def __hash__(self) -> int:
        return hash(self.name)
