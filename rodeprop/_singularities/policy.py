"""The policy on what a result may leave out of its inputs' distribution, and the account of it.

Probability is lost in two ways: it lies outside a function's domain, or it is cut off beside a far
pole. Integration and Monte Carlo both answer to the limits here, and to no others.
"""

from collections.abc import Sequence

import numpy as np

from rodeprop._errors import DomainError, MethodError
from rodeprop._expression.node import Expr
from rodeprop._namespaces import Number
from rodeprop._program.notes import Note, named
from rodeprop._program.steps import Apply, Program

RARE = 1e-6
"""A pole behind a tail of less probability may be cut off. So little outside a domain gets no
warning."""
RARE_SCORE = 4.7535
"""The normal score behind which a tail is `RARE`."""
SHORT = 0.5
"""How far short of a pole a tail is cut, in standard deviations."""
MOST_CUT = 5e-5
"""The most that may be cut off for one divisor. A `RARE` tail, made `SHORT` longer, holds 1e-5."""
MOST_OUTSIDE = 0.9
"""With more than this outside a domain, the inputs are taken to be wrong."""
MOST_UNSEEN = 0.025
"""With less than this inside a domain in a pilot run, an integral is not even tried."""
DECISIVE = 0.05
"""A cut decides a result if moving it by `SHORT` changes the deviation by this share."""

_UNWEIGHABLE = 1e-12  # less than this changes no result, and no route can measure it
_MOST_NAMED = 3
_ROUGHLY = 4  # a route may measure a cut's probability wrong by this factor

DOMAIN = "{0}, whose argument is {1:.6g} ± {2:.2g} and must lie in [{3:g}, {4:g}]"
"""Part of a message on the share left out, which only the whole formula knows."""
SUMMED_DOMAIN = "{0}, whose argument must lie in [{1:g}, {2:g}]"
LACKING = "{0}, which has {1}"
LEFT_OUT = (
    "{1:.2g} % of the distribution was left out, as it is outside the domain of {2}. "
    "The moments are those of the rest."
)
CUT_AT_POLE = "A pole of {0} lies {1:,g} standard deviations out. The tail is cut off at {2:,g}."
CUT_AT_POLES = (
    "A tail is cut off half a deviation short of a pole that lies in it; or, before a steep pole, "
    "where the variance's integrand is least, which may be as near as 4.75 standard deviations."
)
PLACE_ALONE = "Propagate an element alone to be told the place of its cut."
CUT_AT_GROWTH = "{0} diverges in the tails, which are cut off at {1:.3g} standard deviations."
IN_LOGARITHMS = "For a lognormal input, the standard deviations are those of its logarithm."
CUT_MATTERS = (
    "The moments and the error are those of the cut distribution. A cut half a deviation further "
    "in would change the result by up to {1:.1g} of its deviation."
)
CUT_DECIDES = (
    "{0} is approximate: much of its variance comes from the tail beside a pole or a divergence, "
    "so it depends on where that tail is cut. Use rp.interval for its spread."
)


def exceeds(dropped: float, declared: float, resolution: float) -> bool:
    """Whether a route dropped more probability than the cuts were weighed to hold.

    `resolution` is the least share that the route can tell from none.
    """
    return not dropped <= _ROUGHLY * declared + resolution + _UNWEIGHABLE


def unaccounted(node: Expr, dropped: float) -> MethodError:
    """Return the error for a formula on which every route `exceeds` what was declared."""
    return MethodError(
        f"{100 * dropped:.2g} % of the distribution of {named(node)} was lost beside a pole or to "
        "an overflow, which is more than may be cut off; use rp.interval for its spread"
    )


def mostly_outside(domain: Note | str, share: str = f"over {100 * MOST_OUTSIDE:g}") -> DomainError:
    """Return the error for inputs of which more than `MOST_OUTSIDE` is outside a domain."""
    return DomainError(
        f"{share} % of the distribution is outside the domain of {domain}; "
        "check the inputs and their units"
    )


def domain_of(step: Apply, otherwise: Note) -> Note:
    """Name a step's domain in its function's own words, if that has any."""
    return Note(LACKING, step.node, (step.function.lacks,)) if step.function.lacks else otherwise


def on_domains(outside: float, domains: Sequence[Note | str], tolerance: float) -> list[Note]:
    """Tell of the share that is outside some `domains`, unless it is below the tolerance."""
    if outside <= min(tolerance, RARE):
        return []
    names = ", or of ".join(map(str, domains[:_MOST_NAMED]))
    return [Note(LEFT_OUT, None, (100 * outside, names), warn=outside > RARE)]


def is_within_error(effect: Number, error: Number, target: Number) -> Number:
    """Whether the `effect` of the cuts can join an error, and leave it about as good as it was."""
    return effect <= np.where(error <= target, target - error, error)


def decides(effect: Number, std: Number) -> Number:
    """Whether the cuts have so much `effect` that the result is theirs, and not the formula's."""
    return np.logical_not(effect <= DECISIVE * std)


def is_on_a_domain(note: Note) -> bool:
    """Whether a note names a domain, which is told only if enough lies outside it."""
    return note.template in (DOMAIN, SUMMED_DOMAIN, LACKING)


def is_on_a_cut(note: Note) -> bool:
    """Whether a note says where a cut is, which is told only if that cut matters."""
    return note.template in (CUT_AT_POLE, CUT_AT_POLES, CUT_AT_GROWTH)


def on_cuts(program: Program, places: list[Note], effect: float, std: float) -> list[Note]:
    """Tell of cuts whose effect is not within the error: their `places`, and how they matter."""
    places = places[:_MOST_NAMED]
    if any(leaf.distribution.log_gaussian for leaf in program.leaves):
        places = [*places, Note(IN_LOGARITHMS)]
    if decides(effect, std):
        return [*places, Note(CUT_DECIDES, program.steps[-1].node, warn=True)]
    return [*places, Note(CUT_MATTERS, None, (effect / std,))]
