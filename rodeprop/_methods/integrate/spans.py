"""Where each element of an array is singular along the first axis, which is Gaussian."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from rodeprop._namespaces import Number
from rodeprop._program import rounding
from rodeprop._program.ranges import Enclosure, enclose
from rodeprop._program.steps import Apply, Program, Sum
from rodeprop._program.structure import has_domain, singularities_of, variables_of
from rodeprop._singularities.axes import REACH, axes_of, whole_ranges
from rodeprop._singularities.policy import RARE, SHORT

_MOST_KINKS = 40  # an element with more is as quick alone

Use: TypeAlias = tuple[int, int]
"""The positions of a step and of one of its arguments."""


def singularities(program: Program) -> Iterator[tuple[Use, str, int, float]]:
    """Yield each step that can be singular, the kind, the step that decides, and at what value."""
    for i, step in enumerate(program.steps):
        if isinstance(step, Apply) and (plain := step.function.ungated):
            # These are mere places to part the axis. Where one is real, the values there show it.
            for singularity in plain.singularities:
                if not (singularity.period or singularity.where):
                    arg = step.args[singularity.argument]
                    for variable in variables_of(program, arg, singularity):
                        yield (i, arg), "kink", variable, singularity.level
        for singularity in singularities_of(step):
            if not (singularity.period or singularity.where):
                arg, at_end = (
                    step.args[singularity.argument],
                    has_domain(step) and step.function.ends_at(singularity),
                )
                for variable in variables_of(program, arg, singularity):
                    yield (
                        (i, arg),
                        "edge" if at_end else singularity.kind,
                        variable,
                        singularity.level,
                    )


def _singular_points(program: Program) -> Iterator[tuple[Use, str, Number]]:
    """Yield the step, the kind and the place of each that rests on the first axis alone."""
    lines = {0: (np.asarray(program.leaves[0].mean), program.leaves[0].scale)}
    for i, step in enumerate(program.steps):
        if isinstance(step, Sum) and step.args and lines.keys() >= set(step.args):
            pairs = list(zip(step.weights, step.args, strict=True))
            at, slope = (sum(w * lines[arg][k] for w, arg in pairs) for k in (0, 1))
            lines[i] = (at + step.offset, slope)
    for use, kind, variable, level in singularities(program):
        if variable in lines:
            at, slope = lines[variable]
            yield use, kind, np.broadcast_to((level - at) / slope, program.size or 1)


def beside(program: Program, z: Number) -> tuple[list[Number], Number]:
    """Return the values and the rounding along the first axis, off the centre of the others."""
    return rounding.with_noise(program, lambda i: 0.4 if i else z)


def enclosed_between(program: Program, low: Number, high: Number) -> Enclosure:
    """Enclose a program over part of its first axis, and the whole of the others."""
    return enclose(program, {**whole_ranges(axes_of(program)), 0: (low, high)})


def _diverges(program: Program, at: Number) -> Number:
    """Whether the formula plainly grows at least as fast as 1/distance on both sides of a pole."""
    values, noise = beside(program, at + np.array([[1e-3], [1e-6], [-1e-3], [-1e-6]]))
    f = abs(values[-1])
    return ((f[1::2] > 500 * f[::2]) & (noise[1::2] < 0.01 * f[1::2])).all(axis=0)


@dataclass
class Span:
    """For each element, the `ends` of its pieces of the first axis, and what lies beyond them."""

    ends: np.ndarray
    cut: np.ndarray
    """Whether the low and the high end stop short of the domain's, at a pole or at `REACH`."""
    kept: np.ndarray
    undefined: np.ndarray
    unsure: np.ndarray
    located: set[Use]
    """The arguments whose singular values have been placed."""


def span_of(program: Program) -> Span:
    first, last = np.full((2, program.size or 1), [[-np.inf], [np.inf]])
    low, high = np.full((2, len(first)), [[-REACH], [REACH]])
    kinks = [np.full(len(first), np.nan)] * 2
    undefined = unsure = np.zeros(len(first), dtype=bool)
    located = set()
    for use, kind, at in _singular_points(program):
        located.add(use)
        if kind == "edge":
            step = program.steps[use[0]]
            assert isinstance(step, Apply)
            x = beside(program, at + np.array([[-1e-3], [1e-3]]))[0][step.args[0]]
            below, above = np.broadcast_to(step.function.excludes(x), (2, len(first)))
            first = np.fmax(first, np.where(below & ~above, at, np.nan))
            last = np.fmin(last, np.where(above & ~below, at, np.nan))
        elif kind in ("kink", "jump"):
            kinks.append(at)
        else:
            diverges = _diverges(program, at)
            undefined = undefined | diverges & (ndtr(-abs(at)) >= RARE)
            unsure = unsure | ~diverges & (abs(at) < REACH + SHORT)
            low = np.where(at < 0, np.fmax(low, at + SHORT), low)
            high = np.where(at > 0, np.fmin(high, at - SHORT), high)
    for a, b in ((-REACH, first - 1e-9), (last + 1e-9, REACH)):
        if np.any(a < b):  # the domain of sqrt(x*cos(x)) starts again beyond its edge
            resumes = (a < b) & np.logical_not(enclosed_between(program, a, b).outside)
            first[resumes], last[resumes], unsure = -np.inf, np.inf, unsure | resumes
    kept, cut = (ndtr(last) - ndtr(first)).clip(0), np.array([low > first, high < last])
    low, high = np.fmax(low, first), np.fmin(high, last)
    # There are three pieces or more, parted at the kinks, or else at any places.
    inner = np.sort(np.where((low < kinks) & (kinks < high), kinks, np.nan), axis=0)
    inner[1:][inner[1:] == inner[:-1]] = np.nan
    count = np.clip(np.isfinite(inner).sum(axis=0).max(), 2, _MOST_KINKS)
    inner = np.sort(inner, axis=0)[:count]
    anywhere = low + np.outer(np.linspace(1 / 3, 0.501, count), high - low)
    inner = np.where(np.isnan(inner), anywhere, inner)
    ends = np.sort([low, *inner, high], axis=0)
    return Span(ends, cut, kept, undefined, unsure | undefined | (low >= high), located)
