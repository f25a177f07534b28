"""The part of a derivation that averages the whole formula at once."""

from collections import Counter
from collections.abc import Hashable, Iterator

import sympy

from rodeprop._expression.typesetting import latex_text
from rodeprop._program.steps import Leaf, Program, Sum
from rodeprop._program.structure import powers_of
from rodeprop._symbolic.derive.families import generating_function, standard_moment
from rodeprop._symbolic.derive.solution import Solution
from rodeprop._symbolic.derive.variables import Variables
from rodeprop._symbolic.typeset.document import Document, Math
from rodeprop._symbolic.typeset.layout import Equation, equation
from rodeprop._symbolic.typeset.printer import Mean, number

_HIGHEST_SHOWN = 8  # the order of a central moment
_LINEAR = r"\langle e^{tx} \rangle", r"e^{tE + t^2 D/2}"
_QUADRATIC = (
    r"\langle e^{tx + sx^2} \rangle",
    r"\frac{1}{\sqrt{1 - 2sD}} \exp\frac{tE + sE^2 + t^2 D/2}{1 - 2sD}",
)


def _generating_functions(
    document: Document, variables: Variables, quadratic: bool
) -> Iterator[Equation]:
    families = dict.fromkeys(x.node._distribution for x in variables.inputs.values())
    if any(family.gaussian or family.log_gaussian for family in families):
        left, right = _QUADRATIC if quadratic else _LINEAR
        yield equation(left, right + r" \quad \text{(Gaussian)}")
    for family in families:
        if family.tilted_moment:
            about_mean = document.printer(
                generating_function(family, sympy.prod(sympy.symbols("a t")))
            )
            scale = "scale" if family.standardise else family.parameters[1].replace("_", "-")
            label = latex_text(f"{family.name}, {scale}")
            yield equation(_LINEAR[0], rf"e^{{tE}}\, {about_mean} \quad \text{{({label} }} a)")


def _degrees(program: Program) -> Counter[Hashable]:
    """Return the formula's degree as a polynomial in each input, outside its functions."""
    degrees: list[Counter[Hashable]] = []
    for step in program.steps:
        found = Counter[Hashable]([step.node._key] if isinstance(step, Leaf) else [])
        if isinstance(step, Sum):
            for arg in step.args:
                found |= degrees[arg]
        elif not isinstance(step, Leaf):
            for power, arg in zip(powers_of(step), step.args, strict=False):
                found.update({key: power * degree for key, degree in degrees[arg].items()})
        degrees.append(found)
    return degrees[program.outputs[0]]


def _central_moments(variables: Variables) -> Iterator[Equation]:
    """State the moments that the formula's square needs, of inputs with no generating function."""
    degrees = _degrees(variables.compile(keep_rules=False))
    for key, x in variables.inputs.items():
        family = x.node._distribution
        if family.moment and not family.tilted_moment:
            scale, *shapes = variables.scale_and_shapes[key]
            for power in range(2, min(2 * degrees[key], _HIGHEST_SHOWN) + 1):
                moment = standard_moment(family, power, tuple(shapes)) * scale**power
                if not scale.is_Symbol:
                    moment = sympy.expand(moment)
                deviation = (x.symbol - x.mean) ** power
                yield equation(Mean(deviation), moment.xreplace(variables.hidden_scales))


def write_closed_form(document: Document, solution: Solution, names: tuple[str, str]) -> None:
    """Give the closed form and the averages that it rests on. `names` are its moments'."""
    closed, variables = solution.closed, solution.variables
    assert closed
    y = variables.result
    document.heading("The whole formula in closed form")
    document.say(
        "The rules take one step at a time, but this formula can be averaged whole. With any "
        "sines and cosines written as complex exponentials, both @ and its square are sums of "
        "terms that are a polynomial times an exponential.",
        Math(variables.names[y]),
    )
    if lines := list(_generating_functions(document, variables, closed.quadratic)):
        document.say("Each term's average follows, by differentiating in $t$, from")
        document.show(*lines)
    if lines := list(_central_moments(variables)):
        document.say("An input that enters only as a polynomial needs only its central moments:")
        document.show(*lines)
    remarks = ""
    if any(x.node._distribution.log_gaussian for x in variables.inputs.values()):
        remarks += "A lognormal input is the exponential of a Gaussian. "
    if len(variables.inputs) > 1:
        remarks += "Several inputs are integrated one after another. "
    document.say(f"{remarks}Collecting the terms into real functions gives")
    numbers = [number(x) for x in closed.numbers] if closed.numbers else [None, None]
    mean, variance = closed.moments
    collected = None if variance == closed.square - mean**2 else variance
    difference = rf"\langle {variables.names[y]}^2 \rangle - {names[0]}^2"
    document.show(
        equation(names[0], mean, numbers[0]),
        equation(Mean(y**2), closed.square),
        equation(names[1], difference, collected, numbers[1]),
    )
    used = sympy.Tuple(*closed.moments).free_symbols
    if scales := [equation(a, x) for a, x in variables.shown_scales.items() if a in used]:
        document.say("Each scale $a$ follows from its input's variance:")
        document.show(*scales)
