"""A kink or a jump of the outer formula at a level of one sum, as at the cut of a circular mean.

The series then settles because the sums' density is smooth, though the formula is not. The sum
gets a variable of its own, along which the projection stops at the level.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.steps import Program
from rodeprop._program.structure import singularities_of, variables_of
from rodeprop._propagation.arrays.moment_series.clearance import Clearance, Enclose
from rodeprop._propagation.arrays.moment_series.terms import Joint
from rodeprop._singularities.arrays.suspects import undone

_HAIR = 1e-9  # of a box's width; each side ends so far short of the level, whatever the rounding


class Break(NamedTuple):
    """The outer step at `position` breaks where a `member` of a `group` of sums is at a `level`."""

    position: int
    warning: str | None
    group: int
    member: int
    level: Number

    def score(self, joints: list[Joint]) -> np.ndarray:
        """Return how many deviations above the sum's mean it lies, in each row."""
        joint = joints[self.group]
        std = np.hypot.reduce(abs(joint.loadings[self.member]))
        return np.asarray((self.level - joint.means[self.member]) / std)

    def aligned(self, joint: Joint) -> Joint:
        """Reflect the variables of its group, so that the sum rises with the first alone."""
        loadings = joint.loadings[self.member]
        mirror = loadings / np.hypot.reduce(abs(loadings))
        sign = np.copysign(1, mirror[0])
        mirror[0] += sign
        eye = np.eye(len(mirror))[..., None]
        turn = sign * (mirror[:, None] * mirror / abs(mirror[0]) - eye)
        return joint._replace(
            loadings=np.einsum("svr,vwr->swr", joint.loadings, turn),
            whitened=np.einsum("vpnr,vwr->wpnr", joint.whitened, turn),
        )

    def on_both_sides(self, enclose: Enclose, joints: list[Joint]) -> Clearance:
        """Clear the formula in the two parts of the sums' box."""
        boxes = [[x.low for x in joints], [x.high for x in joints]]
        low, high = (ends[self.group][self.member] for ends in boxes)
        sides = []
        for end, short in ((1, -_HAIR), (0, _HAIR)):
            box = [[x.copy() for x in ends] for ends in boxes]
            box[end][self.group][self.member] = np.clip(
                self.level + short * (high - low), low, high
            )
            sides.append(enclose(*box))
        least, greatest, roughness = np.swapaxes(sides, 0, 1)
        span = greatest.max(axis=0) - least.min(axis=0)
        return Clearance(span, roughness.max(axis=0), np.zeros(len(span)))


def breaks_in(outer: Program, sums: dict[int, tuple[int, int]]) -> Iterator[Break]:
    """Yield the breaks at a level of some `sums`, given as their group and member by outer step."""
    for position, step in enumerate(outer.steps):
        for singularity in singularities_of(step):
            if singularity.kind not in ("kink", "jump") or singularity.period:
                continue
            for variable in variables_of(outer, step.args[singularity.argument], singularity):
                level = singularity.level
                while (before := undone(outer.steps[variable], level)) is not None:
                    level, (variable,) = before, outer.steps[variable].args
                if variable in sums and np.isfinite(level).any():
                    yield Break(position, singularity.warning, *sums[variable], level)
