"""The moments of a random formula, by means that share no code with rodeprop.

In up to three variables it is adaptive quadrature, between the zeros of whatever may make the
formula rough. More variables need structure, or else get Sobol points. Each answer is worked in
several runs, and their spread is its doubt.
"""

import warnings

import numpy as np

from tests.methods.oracle import many
from tests.methods.oracle.answer import EPSILON, MARGIN, Truth, agreed
from tests.methods.oracle.quadrature import Integral, TooManyPointsError, by_quadrature

NEAR_POLE = 1e-6  # The manual's limit on the probability behind a pole that may be cut off.
NO_VARIANCE = Truth(np.nan, np.inf)


def truth(case):
    """Return the moments of a case, given that it has a value; None if they cannot be told."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A failure shows as NaN in the doubt.
        try:
            found = _moments(case)
        except TooManyPointsError:
            return None
    if found is None or found is NO_VARIANCE:
        return found
    # A last digit of an input or a constant moves a singular place by this many deviations.
    shift = EPSILON * max(abs(mean) / width for _, mean, width, *_ in case.inputs.values())
    rounding = MARGIN * (EPSILON * abs(found.mean) + shift * found.std)
    doubt = found.doubt + rounding + 1e-12 * found.std  # Runs may agree more closely by luck.
    return Truth(*map(float, found._replace(doubt=doubt))) if doubt < 0.1 * found.std else None


def _moments(case):
    text, variables = case.form or case.text, case.variables or case.inputs
    if case.moments:
        return Truth(*case.moments)
    if case.pole:
        return _beside_pole(case, text, variables)
    for hint, method in [
        (case.terms, many.sum_of_pairs),
        (case.ring, many.ring_product),
        (case.power, many.power_of_sum),
    ]:
        if hint:
            return agreed([method(case, run) for run in range(2)])
    if len(variables) > 3:
        return many.by_sampling(text, variables)
    found = by_quadrature(text, variables, reach=case.reach)
    if len(variables) < 3 or found.doubt < 1e-7 * found.std:
        return found
    # Gauss rules that have not settled may agree by chance, and a sample may miss a rare jump.
    return agreed([found, many.by_sampling(text, variables)])


def _beside_pole(case, text, variables):
    """Follow the manual: a far pole is cut off half a deviation short, and a near one is fatal."""
    behind = Integral(f"0*({case.pole})", variables, keep=f"-({case.pole})").given({}, 0)[0, 0]
    if behind > NEAR_POLE / 1.5:  # Close to the limit, either verdict is fair.
        return NO_VARIANCE if behind > NEAR_POLE * 1.5 else None
    # Half a deviation from a curve can be measured in several ways, so allow a range.
    cuts = (0.25, 1) if case.curved else (0.5,)
    found = [by_quadrature(text, variables, keep=f"{case.pole} - {cut}") for cut in cuts]
    moments = np.array([(answer.mean, answer.std) for answer in found])
    doubt = np.ptp(moments, axis=0).max() / 2 + max(answer.doubt for answer in found)
    return Truth(*moments.mean(axis=0), doubt)
