"""The probability of a compiled condition, by the cheapest route that is sound."""

import numpy as np

from rodeprop._compiler.black_boxes import boxes_in
from rodeprop._expression.distributions.variates import Discrete
from rodeprop._methods.independent_parts import Part, separately
from rodeprop._namespaces import NUMPY
from rodeprop._program.evaluate import outside_domains, values_at
from rodeprop._program.rewrite import centred, transformed
from rodeprop._program.rotation import rotated
from rodeprop._program.steps import Leaf, Program
from rodeprop._propagation.probability.across import Across, across_one_axis, by_sobol
from rodeprop._propagation.probability.batches import by_conditioning, without_extremes
from rodeprop._propagation.probability.black_boxes import through_surrogates
from rodeprop._propagation.probability.chance import TOLERANCE, Chance
from rodeprop._propagation.probability.linear import of_linear
from rodeprop._propagation.probability.merging import is_merged, merged
from rodeprop._propagation.probability.outcomes import by_counting, by_summing
from rodeprop._propagation.probability.scores import BULK, Scored, without_idle_gates
from rodeprop._propagation.probability.sparse_grid import by_gauss
from rodeprop._propagation.probability.students import with_students
from rodeprop._singularities.axes import tail

MOST_WORK = 20_000_000
"""The limit on lines times steps for one result, which takes some seconds."""

_FEWEST_LINES = 2**14
_ELEMENTS_AT_ONCE = 256


def chance_of(program: Program, work: float = MOST_WORK) -> Chance:
    """Return the chance of each element, spending about so much `work` on one."""
    if program.size and np.any(lacking := ~np.isfinite(sum(0 * x for x in program.numbers()))):
        whole = Chance(*np.outer([0.0, 1.0, 0.0], np.ones(program.size)))
        if len(rest := np.flatnonzero(~lacking)):  # an exact value is at a pole in the others
            whole.place(rest, chance_of(program.part(rest), work))
        return whole
    if program.size and (boxes_in(program) or any(map(_differs, program.leaves))):
        whole = Chance.unknown(program.size)
        for i in range(program.size):
            whole.place(slice(i, i + 1), chance_of(program.element(i), work))
        return whole
    program = transformed(with_students(program), NUMPY)
    if boxes_in(program):
        return through_surrogates(program, lambda fitted: chance_of(fitted, work))
    program = without_extremes(centred(program)).map_numbers(_in_numpy, program.size)
    return _of_prepared(without_idle_gates(program), work)


def _in_numpy(x: object) -> object:
    return x if isinstance(x, np.ndarray) else np.float64(x)  # type: ignore[arg-type]


def _differs(leaf: Leaf) -> bool:
    """Whether a leaf's elements have no one variate, or no one list of values."""
    if any(isinstance(shape, np.ndarray) for shape in leaf.shapes):
        return True
    inner = transformed(Program([leaf], (0,), 1), NUMPY).leaves[0]
    return isinstance(inner.variate, Discrete)


def _of_prepared(program: Program, work: float) -> Chance:
    if batch := by_conditioning(program, lambda given: _of_prepared(given, work)):
        return batch
    program = rotated(program)
    if len(program.leaves) < 2:
        return _of_one_piece(program, work)

    def solve(piece: Program, _: float) -> Part:
        holds, outside, error = _of_one_piece(rotated(piece), work)
        return Part(holds / (1 - outside), 0.0, error / (1 - outside), 1 - outside)

    found = separately(program, solve)
    kept = found.kept
    holds, error = (np.where(kept > 0, x * kept, 0.0) for x in (found.mean, found.error))
    return Chance(holds, 1 - kept, error)


def _of_one_piece(program: Program, work: float) -> Chance:
    if not program.leaves:
        return _of_constant(program)
    if found := of_linear(program) or by_summing(program, work, _of_prepared):
        return found
    scored, whole = Scored(program), Chance.unknown(program.size or 1)
    at_once = _ELEMENTS_AT_ONCE * (16 if scored.count == 1 else 1)
    for start in range(0, len(whole.holds), at_once):
        elements = np.arange(start, min(start + at_once, len(whole.holds)))
        whole.place(elements, _on_lines(scored, elements, work))
    return whole


def _of_constant(program: Program) -> Chance:
    values, outside = values_at(program, {}), np.zeros(program.size or 1, dtype=bool)
    for marks in outside_domains(program, values).values():
        outside |= marks
    holds = values[program.outputs[0]] + np.zeros(len(outside))
    outside |= np.isnan(holds)
    return Chance(np.where(outside, 0.0, holds), 1.0 * outside, 0.0 * outside)


def _on_lines(scored: Scored, elements: np.ndarray, work: float) -> Chance:
    whole = Chance(scored.decided(elements, scored.farthest), *np.zeros((2, len(elements))))
    known = ~np.isnan(whole.holds)
    if known.all():
        return whole
    across = Across(scored, elements[~known])
    whole.place(~known, across.alone() if scored.count == 1 else _in_several(across, work))
    whole.error[~known] += across.aim.blur + scored.unlisted
    return whole


def _in_several(across: Across, work: float) -> Chance:
    """Try Gauss rules on all the elements together, and take what they leave one by one."""
    scored = across.scored
    most_lines = max(int(work / (len(scored.program.steps) + 3 * scored.count)), _FEWEST_LINES)
    found = by_gauss(across, most_lines)
    sure = scored.decided(across.elements, BULK)
    near_enough = ~np.isnan(sure) & ~(found.error <= TOLERANCE)
    found.place(near_enough, Chance(sure[near_enough], 0.0, 2 * scored.count * tail(BULK)))
    for k in np.flatnonzero(~(found.error <= TOLERANCE)).tolist():
        if scored.count == 2:
            found.place(k, across_one_axis(across, k, most_lines))
        else:
            fewer = _by_merging(scored.given.element(across.elements[k]), work)
            found.place(slice(k, k + 1), fewer or by_sobol(across, k, most_lines))
    return found


def _by_merging(program: Program, work: float) -> Chance | None:
    """Answer in fewer leaves, if a coarse and a fine table of those agree."""
    if any(map(is_merged, program.leaves)):
        return None
    program = program.as_type(np.float64)
    if counted := by_counting(program, work, _of_prepared):
        return counted
    (coarse, _), (fine, misplaced) = merged(program, 1), merged(program, 2)
    if len(fine.leaves) == len(program.leaves):
        return None
    if len(fine.leaves) > 2:  # the tables are far better than what integrates them
        found = _of_one_piece(fine, work)
        return found._replace(error=found.error + misplaced + TOLERANCE / 10)
    rough, found = _of_one_piece(coarse, work), _of_one_piece(fine, work)
    error = found.error + misplaced + 2 * abs(found.holds - rough.holds)
    return found._replace(error=error) if error <= TOLERANCE else None
