"""Conditions on wrapped functions: on their surrogates, and with what those may miss."""

from collections.abc import Callable

from rodeprop._compiler.black_boxes import boxes_in
from rodeprop._functions.black_box.record import Opaque
from rodeprop._methods.surrogates import remarks
from rodeprop._methods.surrogates.stand_ins import MISFIT, REACHES, with_stand_ins
from rodeprop._program.rewrite import replaced
from rodeprop._program.steps import Product, Program, Step, Sum, pruned
from rodeprop._program.structure import is_comparison
from rodeprop._progress import progress
from rodeprop._propagation.probability.chance import TOLERANCE, Chance


def through_surrogates(program: Program, solve: Callable[[Program], Chance]) -> Chance:
    """Solve a scalar program, and add to the error what moving each lead by its misfit does."""
    leads = {step.args[0] for step in program.steps if is_comparison(step)}
    found, error = None, 0.0
    for lead in sorted(x for x in leads if boxes_in(pruned(program.steps, [x], None))):
        with progress(remarks.names(program), "calls"):  # a box remembers its earlier calls
            fitted = with_stand_ins(_with_lead(program, lead), TOLERANCE / 100, REACHES[:1])
        misfit = max(MISFIT * fitted.blur, fitted.error)
        found = found or solve(_moved(fitted.program, 0.0))
        above, below = (solve(_moved(fitted.program, by)).holds for by in (misfit, -misfit))
        error += abs(above - found.holds) + abs(below - found.holds)
    assert found
    return found._replace(error=found.error + error)


def _with_lead(program: Program, lead: int) -> Program:
    """Give it three results: a lead where its boxes are called, the lead, and the condition."""
    under = {id(step.node) for step in pruned(program.steps, [lead], None).steps}
    boxes = [s for s in program.steps if isinstance(getattr(s, "function", None), Opaque)]
    args = (lead, *{step.args[-1] for step in boxes if id(step.node) in under})
    counted = Product((1,) * len(args), args, program.steps[lead].node)
    return Program([*program.steps, counted], (len(program.steps), lead, *program.outputs))


def _moved(three: Program, by: float) -> Program:
    """Return the condition, with that lead moved."""

    def shifted(i: int, step: Step, at: int) -> list[Step] | None:
        return [step, Sum(by, (1,), (at,), step.node)] if i == three.outputs[1] else None

    return replaced(Program(three.steps, three.outputs[2:]), shifted)
