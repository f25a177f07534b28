"""Sum over the values of discrete inputs, and integrate over the other inputs at each.

Where a formula is smooth in a discrete input, a Gauss rule of that input gives the same sum from
fewer terms, so such an input is left to the other routes unless its values are few.
"""

import math
from collections.abc import Collection

import numpy as np

from rodeprop._errors import DomainError, MethodError, RangeError, UndefinedMomentsError
from rodeprop._expression.distributions.variates import Discrete
from rodeprop._methods.independent_parts import Part, Solver, separately, unsolved
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import outside_domains, run
from rodeprop._program.floats import EPSILON, std_error
from rodeprop._program.notes import Note, named
from rodeprop._program.ranges import roughness_of_leaves
from rodeprop._program.rounding import Noisy, Rounding, typical_offset
from rodeprop._program.steps import Leaf, Program, Step, Sum, pruned, with_args
from rodeprop._program.structure import has_domain, leaves_under
from rodeprop._singularities import margins, policy
from rodeprop._singularities.axes import REACH, REACHES, axes_of, enclosed, tail
from rodeprop._singularities.peaks import NARROW
from rodeprop._singularities.tail_cuts import undefined

_FEW_TERMS, _MOST_TERMS, _MOST_INTEGRALS = 20_000, 5_000_000, 3_000
_RIM = 1e3  # the terms that are within this factor of the least likely stand for those left out


def rough_discrete(program: Program) -> list[int]:
    """Return the discrete leaves for which no Gauss rule can stand in."""
    axes = axes_of(program)
    if not any(axis.discrete for axis in axes.values()):
        return []
    roughness = roughness_of_leaves(program, enclosed(program, axes).roughs)
    return [i for i, axis in axes.items() if axis.discrete and not roughness[i] <= NARROW]


def by_summing(program: Program, tolerance: float, solve: Solver) -> Part | None:
    """Sum a scalar program over some of its leaves, or return None if none needs that."""
    leaves = {i: step for i, step in enumerate(program.steps) if isinstance(step, Leaf)}
    variates = {i: v for i, leaf in leaves.items() if isinstance(v := leaf.variate, Discrete)}
    whole = len(variates) == len(leaves)
    if not (whole and math.prod(len(v.values) for v in variates.values()) <= _FEW_TERMS):
        variates = {i: variates[i] for i in rough_discrete(program)}
    if not variates:
        return None
    values = {i: v.placed(leaves[i].mean, leaves[i].scale, v.values) for i, v in variates.items()}
    uses = _uses(program, variates)
    columns, weights, truncated = _outcomes(
        program, variates, values, uses, far=len(variates) == len(leaves)
    )
    outcomes = _with_columns(program, dict(zip(uses, columns, strict=True)), variates)
    noises = [
        EPSILON * sum(abs(w * values[i]).max() for i, w in use.items() if w % 1)
        for use in uses.values()
    ]
    return _total(program, _terms(outcomes, noises, tolerance, solve), weights, truncated)


def _uses(program: Program, leaves: Collection[int]) -> dict[int, dict[int, float]]:
    """Return the combinations through which these leaves enter a program, by position.

    A sum needs only its total of them, which is what lets many counts be summed over.
    """
    uses: dict[int, dict[int, float]] = {i: {i: 1.0} for i in program.outputs if i in leaves}
    for i, step in enumerate(program.steps):
        for k, arg in enumerate(step.args):
            if arg in leaves and isinstance(step, Sum):
                uses.setdefault(i, {})[arg] = step.weights[k]
            elif arg in leaves:
                uses[arg] = {arg: 1.0}
    return uses


def _outcomes(
    program: Program,
    variates: dict[int, Discrete],
    values: dict[int, np.ndarray],
    uses: dict[int, dict[int, float]],
    *,
    far: bool,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return a row for each use, a probability for each column, and whether others are left out.

    With `far`, terms are cheap, and are taken far into the tails if there is room.
    """
    weights: Number
    limits = [(tail(REACHES[-1]), 10 * _FEW_TERMS)] * far + [(tail(REACH), _MOST_TERMS)]
    for least, most in limits:
        rows, weights, truncated = np.zeros((len(uses), 1)), np.ones(1), False
        for i, variate in variates.items():
            own = np.flatnonzero(variate.probabilities > least)
            if not variate.every_value or len(weights) * len(own) > most:
                break
            joint = np.outer(weights, variate.probabilities[own])
            before, last = np.nonzero(joint > least)
            truncated |= len(last) < len(weights) * len(variate.values)
            added = np.outer([use.get(i, 0.0) for use in uses.values()], values[i][own[last]])
            rows, like = _distinct(rows[:, before] + added)
            weights = np.bincount(like, joint[before, last])
        else:
            return rows, weights, truncated
    raise _too_many(program)


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct columns, and the place of each column among them. NumPy's is slower."""
    order = np.lexsort(rows)
    new = np.r_[True, (rows[:, order[1:]] != rows[:, order[:-1]]).any(axis=0)]
    like = np.empty_like(order)
    like[order] = np.cumsum(new) - 1
    return rows[:, order[new]], like


def _with_columns(
    program: Program, columns: dict[int, np.ndarray], leaves: Collection[int]
) -> Program:
    """Return the array program whose elements are the outcomes."""
    steps: list[Step] = [Sum(x, (), (), program.steps[i].node) for i, x in columns.items()]
    places, shift = {i: k for k, i in enumerate(columns)}, len(columns)
    for i, step in enumerate(program.steps):
        if isinstance(step, Sum) and i in columns:
            terms = zip(step.weights, step.args, strict=True)
            others = [(weight, arg + shift) for weight, arg in terms if arg not in leaves]
            weights, args = zip((1, places[i]), *others, strict=True)
            steps.append(Sum(step.offset, weights, args, step.node))
        else:
            args = tuple(places[arg] if arg in leaves else arg + shift for arg in step.args)
            steps.append(steps[places[i]] if i in columns else with_args(step, args))
    size = len(next(iter(columns.values())))
    return pruned(steps, [program.outputs[0] + shift], size)


def _too_many(program: Program) -> MethodError:
    return MethodError(
        f"the discrete inputs of {named(program.steps[-1].node)} have too many values to sum over; "
        "use the method 'montecarlo'"
    )


def _terms(program: Program, noises: list[float], tolerance: float, solve: Solver) -> Part:
    """Return the moments at each outcome, which is one element of an array program.

    Its first steps are the columns, whose rounding is bounded by `noises`.
    """
    assert program.size

    def settled(i: int, args: list[Noisy], found: Noisy) -> Noisy:
        value, noise = found[0], noises[i] if i < len(noises) else found[1]
        if isinstance(program.steps[i], Sum):  # N/10 − 0.3 is 0 at N = 3, whatever the rounding
            value = np.where((abs(value) <= 2 * noise) & (noise < math.inf), 0.0, value)[()]
        return value, noise

    terms, under = unsolved(program.size), leaves_under(program)
    results = run(program, Rounding(lambda i: np.float64(typical_offset(i))), after=settled)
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
        terms.place(inside, found := _integrals(rest, tolerance, solve))
        terms.notes += found.notes
    terms.error += np.nan_to_num(noise, posinf=0)
    return terms


def _on_domains(program: Program, values: list[Number], outside: np.ndarray) -> list[Note]:
    """Name the functions with a domain, those that the outcomes leave most often first."""
    marks, notes = outside_domains(program, values), []
    for i in sorted(marks, key=lambda i: -np.sum(marks[i] & outside)):
        if has_domain(step := program.steps[i]):
            notes.append(Note(policy.SUMMED_DOMAIN, step.node, step.function.domain))
    return notes[:1]


def _integrals(program: Program, tolerance: float, solve: Solver) -> Part:
    """Integrate each element: together as far as that goes, and then one by one."""
    assert program.size
    whole = unsolved(program.size)
    whole.place(slice(None), separately(program, solve, tolerance))
    if len(left := np.flatnonzero(np.isnan(whole.mean) & ~whole.undefined)) > _MOST_INTEGRALS:
        raise _too_many(program)
    for i in left.tolist():
        element = program.element(i)
        if not np.isfinite(list(element.numbers())).all():
            whole.undefined[i] = True
            continue
        try:
            whole.place(i, part := separately(element, solve, tolerance))
            whole.notes += [note for note in part.notes if note.warn]
        except (UndefinedMomentsError, RangeError):
            whole.undefined[i] = True
        except DomainError:  # a sliver may be inside the domain, unless ranges rule that out
            whole.kept[i] = 0.0
            whole.error[i] = 0.0 if enclosed(element, axes_of(element)).outside else math.inf
    return whole


def _total(program: Program, terms: Part, weights: np.ndarray, truncated: bool) -> Part:
    """Combine the outcomes by the law of total variance."""
    if (at_poles := weights[terms.undefined].sum()) >= policy.RARE:
        raise undefined(program, f"it meets a pole with a probability of {at_poles:.2g}")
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
    found = Part(mean, variance, error, (kept + at_poles) / weights.sum(), notes)
    found.rim_mean, found.rim_variance = shares @ terms.rim_mean, shares @ terms.rim_variance
    if found.rim_variance:
        found.notes.append(Note(policy.CUT_AT_POLES))
    return found
