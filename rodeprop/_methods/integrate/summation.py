"""Sum over the values of discrete inputs, and integrate over the other inputs at each.

Where a formula is smooth in a discrete input, a Gauss rule of that input gives the same sum from
fewer terms, so such an input is left to the other routes unless its values are few.
"""

import math

import numpy as np

from rodeprop._errors import DomainError, RangeError, UndefinedMomentsError
from rodeprop._expression.distributions.variates import Discrete
from rodeprop._methods.independent_parts import Part, Solver, separately, unsolved
from rodeprop._methods.integrate.discrete_ranks import by_discrete_ranks
from rodeprop._methods.integrate.outcomes import (
    FEW_TERMS,
    Outcomes,
    list_outcomes,
    too_many,
    uses_of,
    with_columns,
)
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import outside_domains, run
from rodeprop._program.floats import EPSILON, std_error
from rodeprop._program.notes import Note, named
from rodeprop._program.ranges import roughness_of_leaves
from rodeprop._program.rounding import Noisy, OnDiscreteValues, typical_offset
from rodeprop._program.steps import Leaf, Program, Step, Sum, pruned
from rodeprop._program.structure import has_domain, leaves_under
from rodeprop._singularities import margins, policy
from rodeprop._singularities.axes import axes_of, enclosed
from rodeprop._singularities.peaks import NARROW
from rodeprop._singularities.tail_cuts import undefined

_MOST_INTEGRALS = 3_000
_LOOSEST = 0.01  # of an outcome's own deviation
_RIM = 1e3  # the terms that are within this factor of the least likely stand for those left out


def rough_discrete(program: Program) -> list[int]:
    """Return the discrete leaves for which no Gauss rule can stand in."""
    axes = axes_of(program)
    if not any(axis.discrete for axis in axes.values()):
        return []
    with np.errstate(all="ignore"):
        roughness = roughness_of_leaves(program, enclosed(program, axes).roughs)
    return [i for i, axis in axes.items() if axis.discrete and not roughness[i] <= NARROW]


def by_summing(program: Program, tolerance: float, solve: Solver) -> Part | None:
    """Sum a scalar program over some of its leaves, or return None if none needs that."""
    leaves = {i: step for i, step in enumerate(program.steps) if isinstance(step, Leaf)}
    variates = {i: v for i, leaf in leaves.items() if isinstance(v := leaf.variate, Discrete)}
    if not variates:
        return None
    whole = len(variates) == len(leaves)
    if not (whole and math.prod(len(v.values) for v in variates.values()) <= FEW_TERMS):
        if whole and (part := by_discrete_ranks(program)):
            return part
        variates = {i: variates[i] for i in rough_discrete(program)}
    if not variates:
        return None
    values = {i: v.placed(leaves[i].mean, leaves[i].scale, v.values) for i, v in variates.items()}
    uses = uses_of(program, variates)
    found = list_outcomes(program, variates, values, uses, far=len(variates) == len(leaves))
    outcomes = with_columns(program, dict(zip(uses, found.rows, strict=True)), variates)
    return _total(program, _terms(outcomes, found, tolerance, solve), found)


def _terms(program: Program, outcomes: Outcomes, tolerance: float, solve: Solver) -> Part:
    """Return the moments at each outcome, which is one element of an array program.

    Its first steps are the columns, each with its own noise.
    """
    assert program.size

    def with_column_noise(i: int, args: list[Noisy], found: Noisy) -> Noisy:
        return (found[0], outcomes.noises[i]) if i < len(outcomes.noises) else found

    terms, under = unsolved(program.size), leaves_under(program)
    algebra = OnDiscreteValues(
        lambda i, leaf: leaf.mean + np.float64(typical_offset(i)) * leaf.scale
    )
    results = run(program, algebra, after=with_column_noise)
    values, noise = [value for value, _ in results], results[-1][1]
    outside = np.zeros(program.size, dtype=bool)
    for i, marks in outside_domains(program, values).items():
        if not under[i]:
            outside |= marks
    terms.kept[outside], terms.notes = 0.0, _on_domains(program, values, outside)
    if not under[-1]:
        terms.mean[:], terms.variance[:], terms.error[:] = values[-1], 0.0, 0.0
        terms.undefined = ~outside & ~np.isfinite(terms.mean)
    elif len(inside := np.flatnonzero(~outside)):
        steps: list[Step] = [
            step if leaves else Sum(value, (), (), step.node)
            for step, leaves, value in zip(program.steps, under, values, strict=True)
        ]
        rest = pruned(steps, program.outputs, program.size).part(inside)
        terms.place(inside, found := _integrals(rest, outcomes.weights[inside], tolerance, solve))
        terms.notes += found.notes
    terms.error += np.nan_to_num(noise, posinf=0)
    return terms


def _on_domains(program: Program, values: list[Number], outside: np.ndarray) -> list[Note]:
    """Name the functions with a domain, those that the outcomes leave most often first."""
    marks, notes = outside_domains(program, values), []
    for i in sorted(marks, key=lambda i: -np.sum(marks[i] & outside)):
        if has_domain(step := program.steps[i]):
            plain = Note(policy.SUMMED_DOMAIN, step.node, step.function.domain)
            notes.append(policy.domain_of(step, plain))
    return notes[:1]


def _integrals(program: Program, weights: np.ndarray, tolerance: float, solve: Solver) -> Part:
    """Integrate each element: together as far as that goes, and then one by one."""
    assert program.size
    whole = unsolved(program.size)
    whole.place(slice(None), separately(program, solve, tolerance))
    whole.notes += [note for note, marks in whole.warned if marks.any()]
    if len(left := np.flatnonzero(np.isnan(whole.mean) & ~whole.undefined)) > _MOST_INTEGRALS:
        raise too_many(program)
    for i in left.tolist():
        element = program.element(i)
        if not np.isfinite(list(element.numbers())).all():
            whole.undefined[i] = True
            continue
        try:
            # The error of an unlikely outcome counts for less.
            looser = min(tolerance / math.sqrt(weights[i] * len(weights)), _LOOSEST)
            whole.place(i, part := separately(element, solve, max(tolerance, looser)))
            whole.notes += [note for note in part.notes if note.warn]
        except (UndefinedMomentsError, RangeError):
            whole.undefined[i] = True
        except DomainError:  # a sliver may be inside the domain, unless ranges rule that out
            whole.kept[i] = 0.0
            whole.error[i] = 0.0 if enclosed(element, axes_of(element)).outside else math.inf
    return whole


def _total(program: Program, terms: Part, outcomes: Outcomes) -> Part:
    """Combine the outcomes by the law of total variance."""
    _, _, weights, thinned, truncated = outcomes
    if (at_poles := weights[terms.undefined].sum()) >= policy.RARE:
        raise undefined(program, f"it meets a pole or a 0/0 with a probability of {at_poles:.2g}")
    slivers = policy.MOST_UNSEEN * weights[(terms.kept == 0) & np.isinf(terms.error)].sum()
    counted = np.flatnonzero(~terms.undefined & (terms.kept > 0))
    if not len(counted):
        raise policy.mostly_outside(terms.notes[0])
    notes, terms = terms.notes, terms.taken(counted)
    kept = np.sum(weights[counted] * terms.kept)  # which adds in pairs, unlike a dot product
    shares = weights[counted] * terms.kept / kept
    centre = terms.mean[shares.argmax()]  # small differences keep their digits
    mean = centre + np.sum(shares * (terms.mean - centre))
    squares = shares * (terms.mean - mean) * (terms.mean - mean) + shares * terms.variance
    variance = squares.sum()
    rim = squares[weights[counted] < _RIM * weights[counted].min()].sum() if truncated else 0.0
    if rim > policy.DECISIVE * variance and shares.min() < policy.RARE**2:
        raise UndefinedMomentsError(
            f"{named(program.steps[-1].node)} grows so fast that its sum does not settle, and it "
            "may have no finite variance. Use rp.interval for its spread"
        )
    error = math.sqrt(2 * (shares * terms.error) @ terms.error) + EPSILON * abs(mean)
    error += std_error(margins.FAR_TAILS * rim + margins.SUMMATION * EPSILON * variance, variance)
    error += margins.ILLEGIBLE * (at_poles + slivers) / kept * variance**0.5
    # The values that are not listed may give anything of the size that their neighbours give.
    error += 2 * (shares * thinned[counted]) @ abs(terms.mean - mean)
    error += std_error(2 * squares @ thinned[counted], variance)
    found = Part(mean, variance, error, (kept + at_poles) / weights.sum(), notes)
    found.rim_mean, found.rim_variance = shares @ terms.rim_mean, shares @ terms.rim_variance
    found.faint = bool(terms.faint.any())
    if found.rim_variance:
        found.notes.append(Note(policy.CUT_AT_POLES))
    return found
