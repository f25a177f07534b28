"""Make in random trials the same cuts beside poles that integration makes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rodeprop._errors import DomainError, MethodError, UndefinedMomentsError
from rodeprop._methods.integrate.run import integrate
from rodeprop._methods.integrate.summation import rough_discrete
from rodeprop._methods.montecarlo.sampler import Sieve, bare
from rodeprop._methods.surrogates.trials import for_survey
from rodeprop._program.evaluate import values_at
from rodeprop._program.notes import Note
from rodeprop._program.steps import Leaf, Program, Sum, pruned
from rodeprop._singularities.axes import axes_of
from rodeprop._singularities.cuts import Cuts
from rodeprop._singularities.fractions import flattened
from rodeprop._singularities.pilot import pilot_run
from rodeprop._singularities.survey import Survey, survey

_ROUGHLY = 1e-3

THINNED = (
    "{0} is approximate: it changes quickly with a count that has too many values to list, and "
    "the trials take only some of them, evenly spaced."
)
NO_VARIANCE = "{1}. The moments of the trials do not settle."


class _Cutter(NamedTuple):
    """Cuts trials. `leaves` maps positions in the `surveyed` program to the sampler's."""

    cuts: Cuts
    surveyed: Program
    leaves: dict[int, int]

    def drops(self, variates: Mapping[int, np.ndarray]) -> np.ndarray:
        offsets = {i: variates[given] for i, given in self.leaves.items()}
        dropped = np.zeros(len(next(iter(offsets.values()))), dtype=bool)
        dropped |= self.cuts.past_ends(offsets)
        for guard in self.cuts.guards:
            far = np.flatnonzero(guard.is_far(offsets) & ~dropped)
            values = values_at(self.surveyed, {i: z[far] for i, z in offsets.items()})
            dropped[far] = guard.passes(values[guard.position])
        return dropped


def _surveyed(program: Program) -> tuple[Program, Survey]:
    linear = all(isinstance(step, Leaf | Sum) for step in program.steps)
    if linear and all(leaf.variance < np.inf for leaf in program.leaves):
        return program, Survey()  # there is nothing to find, and many inputs make looking slow
    with np.errstate(all="ignore"):
        try:
            program = flattened(for_survey(program))
            if rough := rough_discrete(program):  # which only a sum over its values can judge
                if not all(axes_of(program)[i].variate.every_value for i in rough):
                    return program, Survey(
                        warnings=[Note(THINNED, program.steps[-1].node, warn=True)]
                    )
                integrate(program, _ROUGHLY)
                return program, Survey()
            return program, survey(program, *pilot_run(program)[:2]) if program.leaves else Survey()
        except UndefinedMomentsError as error:
            return program, Survey(warnings=[Note(NO_VARIANCE, None, (error,), warn=True)])
        except (DomainError, MethodError):  # trials find a domain themselves, and need no survey
            return program, Survey()


def edges_of(program: Program, output: int = 0) -> tuple[Survey, list[Sieve]]:
    """Survey one result of a scalar program; return too what makes its cuts in trials."""
    surveyed, found = _surveyed(pruned(program.steps, [program.outputs[output]], None))
    if not found.cuts:
        return found, []
    given = {id(s.node): i for i, s in enumerate(program.steps) if isinstance(s, Leaf)}
    leaves = {i: given[id(s.node)] for i, s in enumerate(surveyed.steps) if isinstance(s, Leaf)}
    cutter = _Cutter(Cuts(found.cuts.ends, found.cuts.guards), bare(surveyed), leaves)
    return found, [Sieve(frozenset(leaves.values()), cutter.drops)]


def sieves_of(program: Program) -> list[Sieve]:
    """Return what makes the cuts of all the results of a scalar program."""
    return [sieve for k in range(len(program.outputs)) for sieve in edges_of(program, k)[1]]
