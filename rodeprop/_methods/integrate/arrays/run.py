"""Survey all the elements of an array, and integrate them on points, lines or sheets.

An element is left NaN unless it meets the tolerance.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.arrays.account import Account, AccountOfLines
from rodeprop._methods.integrate.arrays.frames import Frame, bisecting_frames, frames, rates_in
from rodeprop._methods.integrate.arrays.grid_set import Dimension
from rodeprop._methods.integrate.arrays.integrand import Integrand
from rodeprop._methods.integrate.arrays.line_rule import LEVELS, THIRDS
from rodeprop._methods.integrate.arrays.lines import Lines
from rodeprop._methods.integrate.arrays.probed import on_probed_grid
from rodeprop._methods.integrate.arrays.sheets import Sheets, sheet_frames
from rodeprop._methods.integrate.arrays.sparse_grid import PATIENCE, Source, scouts
from rodeprop._program.on_grid import unbuffered
from rodeprop._program.steps import Program
from rodeprop._program.structure import degree
from rodeprop._progress import progress
from rodeprop._singularities.arrays.judge import Action
from rodeprop._singularities.arrays.steepness import fewest_nodes
from rodeprop._singularities.arrays.survey import Survey, survey
from rodeprop._singularities.axes import REACHES
from rodeprop._singularities.policy import MOST_OUTSIDE, RARE

_BLOCK = 10_000  # elements at a time
_TENSOR_AXES, _MOST_AXES = 3, 24
_MOST_WORK = 2_000_000  # points times steps for one element, which is quicker than to go alone
_POINTS_ON_ONE_AXIS, _POINTS_PER_AXIS = 100, 4  # a grid that needs more is slower than lines
_SLIGHT = 1e-4  # of the tolerance; bounds that are this small are not why an element failed
_MOST_FAILURES = 3  # levels of lines that did on the pilot line, but not on the others


def all_at_once(program: Program, tolerance: float) -> Part:
    """Integrate an array program. Elements with a near pole are marked `undefined`."""
    assert program.size is not None
    whole = unsolved(program.size)
    if not 0 < len(program.leaves) <= _MOST_AXES:
        return whole
    distinct, kinds = program.distinct()
    if len(distinct) < program.size:  # counts, above all, repeat themselves
        return all_at_once(program.part(distinct), tolerance).taken(kinds)
    with unbuffered(), progress("Integrating", "elements", program.size) as counter:
        for start in range(0, program.size, _BLOCK):
            block = program.part(where := slice(start, start + _BLOCK))
            whole.place(where, _as_far_as_needed(block, tolerance))
            counter.advance(block.size or 0)
    return whole


def _as_far_as_needed(program: Program, tolerance: float) -> Part:
    """Where what was left to bounds may have spoilt an element, look farther and bound less."""
    whole = _surveyed(found := survey(program, tolerance), tolerance)
    index, slight = np.arange(len(whole.mean)), _SLIGHT * tolerance
    for reach in REACHES[1:3]:
        waiting = np.isnan(whole.mean) & ~whole.undefined & (whole.kept >= 1 - MOST_OUTSIDE)
        again = waiting[index] & ~found.unsure & ~(found.squares <= slight * found.spread**2)
        if not len(index := index[again]):
            break
        found = survey(program.part(index), slight, reach)
        whole.place(index, _surveyed(found, tolerance))
    return whole


def _surveyed(found: Survey, tolerance: float) -> Part:
    whole = unsolved(len(found.centre))
    whole.kept[found.outside] = 0.0
    whole.undefined = found.has(Action.UNDEFINED) & ~found.narrow_domain
    fit = ~(found.unsure | found.outside | found.has(Action.UNDEFINED))
    smooth = fit & ~found.has(Action.PART, Action.END, Action.CUT)

    def attempt(marks: np.ndarray, route: Callable[[Survey, float], Part]) -> None:
        waiting = marks & np.isnan(whole.mean) & (whole.kept >= 1 - MOST_OUTSIDE)
        if len(index := np.flatnonzero(waiting)):
            whole.place(index, route(found.part(index), tolerance))

    few = _POINTS_ON_ONE_AXIS * _POINTS_PER_AXIS ** (len(found.space.axes) - 1)
    gentle = smooth & ~found.dips  # across a dip, two Gauss rules too often agree by chance
    if 1 < len(found.space.axes) <= _TENSOR_AXES:
        attempt(gentle, on_probed_grid)
    attempt(gentle, partial(_on_points, most_points=few))
    crossed = np.any([crossing.stops for crossing in found.crossings], axis=0)
    attempt(fit & crossed, _on_sheets)
    attempt(fit, partial(_on_lines, frames))
    attempt(fit & ~smooth & ~crossed, _on_sheets)
    attempt(fit & ~smooth, partial(_on_lines, bisecting_frames))
    attempt(smooth, partial(_on_points, most_points=math.inf))
    return whole


def _dimensions(found: Survey, rates: np.ndarray, frame: Frame | None = None) -> list[Dimension]:
    """Return the axes of a sparse grid: all of them, or all but those that a frame's lines take.

    Across lines no order is exact. A factor may be small on the pilot line, so their error must
    show in the surpluses too.
    """
    program, dimensions = found.space.program, []
    on_lines = frame is not None and not frame.across
    deciding = {
        k for b in found.branches if b.stops.any() for k in found.space.below(b.variable)[1]
    }
    for k, (position, axis) in enumerate(found.space.axes.items()):
        if frame is None or k not in frame.pivots:
            plain = not (axis.heavy_tails or k in deciding or (frame and k in frame.mixed))
            exact = degree(program, {position}) + 1 if plain and not on_lines else math.inf
            dimensions.append(Dimension(axis, fewest_nodes(rates[k].max(initial=0)), exact))
    return dimensions


def _on_points(found: Survey, tolerance: float, most_points: float) -> Part:
    whole, integrand = unsolved(len(found.centre)), Integrand(found, tolerance)
    integrand.allow_for_rounding_throughout()
    if (
        not found.has(Action.BRIDGE).any()
        and (integrand.noise > tolerance * found.spread / 30).any()
    ):
        integrand.keep_digits()
    rates = found.rates()
    if len(index := np.flatnonzero(np.isfinite(rates).all(axis=0))):
        most_points = min(most_points, _MOST_WORK / found.space.program.cost)
        account = Account(found, integrand, tolerance)
        dimensions = _dimensions(found, rates[:, index])
        whole.place(index, account.refined(Source(integrand.sums), dimensions, index, most_points))
    return whole


def _on_lines(
    framed: Callable[[Survey], Iterable[tuple[np.ndarray, Frame]]], found: Survey, tolerance: float
) -> Part:
    whole = unsolved(len(found.centre))
    for index, frame in framed(found):
        whole.place(index, _in_frame(found.part(index), frame, tolerance))
    return whole


def _on_sheets(found: Survey, tolerance: float) -> Part:
    """A set was judged on one side of its corners. A pole on the other must show in the error."""
    return _on_lines(sheet_frames, found, min(tolerance, RARE / 10) if found.poles else tolerance)


def _in_frame(found: Survey, frame: Frame, tolerance: float) -> Part:
    """Give each element the coarsest rule that does on its pilot line, or else a finer one."""
    whole = unsolved(len(found.centre))
    lines = (Sheets if frame.across else Lines)(found, frame, tolerance)
    rates = rates_in(found, frame)
    waiting = lines.fit & np.isfinite(rates).all(axis=0)
    dimensions = _dimensions(found, rates[:, waiting], frame)
    account, failures = AccountOfLines(found, lines, tolerance), np.zeros(len(waiting), int)
    for level in range(LEVELS):
        most_lines = _MOST_WORK / (found.space.program.cost * lines.count(level))
        if not len(index := np.flatnonzero(waiting)) or most_lines < len(THIRDS):
            break
        few = index[scouts(len(index))]
        if (
            len(few) < len(index)
            and level + 1 < LEVELS
            and account.tried(level, few)[1].mean() < 0.5
        ):
            continue
        sums, fine = account.tried(level, index)
        if not dimensions:
            whole.place(index, account.if_met(index, sums, 0.0, 1.0))
        elif len(index := index[fine]):
            # An error that stalls is most often that of the lines, which the next level mends.
            retries = min(_MOST_FAILURES - failures[index].max(), LEVELS - level) - 1
            each = Source(partial(lines.sums, level), lines.count(level), PATIENCE - retries)
            graded = len(dimensions) > 1 and lines.has_rough_rule(level)
            own = [Dimension(None, 2, 2), *dimensions] if graded else dimensions
            whole.place(index, account.refined(each, own, index, most_lines))
            failures[index] += 1
        waiting &= np.isnan(whole.mean) & (failures < _MOST_FAILURES)
    return whole
