"""Inputs of any distribution as functions of a normal score, with values that they can take."""

from collections.abc import Mapping

import numpy as np

from rodeprop._expression.distributions.variates import Bounded, Discrete, Variate
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import Values
from rodeprop._program.steps import Leaf


def at_score(variate: Variate, mean: Number, scale: Number, score: Number) -> Number:
    """Return the value that has as much probability below it as this normal score has."""
    if isinstance(variate, Discrete):
        return variate.placed(mean, scale, variate.values[np.searchsorted(variate.steps, score)])
    if isinstance(variate, Bounded):
        score = variate.quantile(NUMPY.cdf(score))
    return mean + scale * variate.offset(score)


def at_scores(scores: Mapping[int, Number] | np.ndarray) -> Values:
    """Return the algebra of values, with the leaf at step i at ``scores[i]``."""

    def leaf(i: int, step: Leaf) -> Number:
        return at_score(step.variate, step.mean, step.scale, scores[i])

    return Values(leaf)
