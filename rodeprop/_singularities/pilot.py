"""A first look at a formula, on a small fixed sample: its size, and the domains that it leaves."""

from typing import NamedTuple

import numpy as np

from rodeprop._program.evaluate import outside_domains, values_at
from rodeprop._program.notes import Note, out_of_range
from rodeprop._program.steps import Apply, Program
from rodeprop._singularities.axes import axes_of, enclosed
from rodeprop._singularities.policy import DOMAIN, MOST_UNSEEN, domain_of, mostly_outside
from rodeprop._singularities.survey import too_large

_SAMPLES = 512
_MOST_STEPS = 50_000


class Pilot(NamedTuple):
    centre: float
    spread: float
    domains: list[Note]
    """The functions whose domain may be left, the worst first."""


def pilot_run(program: Program) -> Pilot:
    """Sample a scalar program, and refuse one that is nearly all outside its domain."""
    if len(program.steps) > _MOST_STEPS:
        raise too_large()
    generator, axes = np.random.default_rng(0), axes_of(program)
    points = {
        i: generator.uniform(-1, 1, _SAMPLES) if axis.bounded else generator.normal(size=_SAMPLES)
        for i, axis in axes.items()
    }
    values = values_at(program, {i: axes[i].offset(np.append(t, 0.0)) for i, t in points.items()})
    ranges, outside = enclosed(program, axes).ranges, outside_domains(program, values)
    domains = []
    for i in sorted(outside, key=lambda i: -outside[i].sum()):
        step = program.steps[i]
        assert isinstance(step, Apply)
        x, (first, last) = values[step.args[0]], step.function.domain
        low, high = ranges[step.args[0]]
        if (low < first or high > last) and (x := x[np.isfinite(x)]).size:
            domains.append(domain_of(step, Note(DOMAIN, step.node, (x[-1], x.std(), first, last))))
    if domains and np.any(list(outside.values()), axis=0).mean() > 1 - MOST_UNSEEN:
        raise mostly_outside(domains[0])
    if np.isinf(values[-1]).mean() > 0.5:
        raise out_of_range(program.steps[-1].node)
    found = values[-1][np.isfinite(values[-1])]
    if not found.size:
        return Pilot(0.0, 0.0, domains)
    gaps = abs(found - (centre := float(np.median(found))))
    spread = float(np.quantile(gaps, 0.8) or gaps.max())
    if np.isfinite(ranges[-1]).all():  # a narrow peak holds its variance in a few of the points
        spread = max(spread, float(gaps.mean()))
    return Pilot(centre, spread, domains)
