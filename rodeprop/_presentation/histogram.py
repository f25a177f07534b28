"""Sum up trials for a plot: a density, and the single values that have a probability of their own.

A count has only such values, and a clipped reading has one at each limit. In plain bins they would
show as gaps and spikes whose heights depend on the bins.
"""

import math
from dataclasses import dataclass

import numpy as np

_MOST_BINS = 120
_MOST_VALUES = 100  # that can be told apart side by side
_MOST_SPIKES = 4  # that are set apart from a density, each with a label
_LEAST_SHARE = 0.01  # of the trials, for a spike to be set apart
_LEAST_SHARE_IF_DISCRETE = 0.1  # a ratio of counts has many lesser ones, which belong in the bins
_TOWERING = 20  # times as many trials as the values next to it have, which chance does not give
_SAME = 1e-12  # of the range: values closer than this differ by rounding, as 0.1*3 and 0.3 do


@dataclass(frozen=True, slots=True)
class Histogram:
    """Single `values` with their `probabilities`, and the `density` of the rest between `edges`.

    The density is empty if the single values are all there is.
    """

    values: np.ndarray
    probabilities: np.ndarray
    edges: np.ndarray
    density: np.ndarray


def histogram(trials: np.ndarray, lowest: float, highest: float) -> Histogram:
    """Sum up the trials from `lowest` to `highest`, as shares of all the trials."""
    rounding = _SAME * (highest - lowest)
    shown = np.sort(trials[(trials >= lowest - rounding) & (trials <= highest + rounding)])
    starts = np.flatnonzero(np.diff(shown, prepend=-np.inf) > rounding)
    values, counts = shown[starts], np.diff(starts, append=len(shown))
    if len(values) <= _MOST_VALUES and _repeat(counts):
        return Histogram(values, counts / len(trials), np.empty(0), np.empty(0))
    spikes = _spikes(counts, _LEAST_SHARE * len(trials))
    if _repeat(np.delete(counts, spikes)):
        spikes = _spikes(counts, _LEAST_SHARE_IF_DISCRETE * len(trials))
    rest, weights = np.delete(values, spikes), np.delete(counts, spikes)
    edges = np.linspace(lowest, highest, min(_MOST_BINS, math.isqrt(len(rest))) + 1)
    if _repeat(weights):
        edges = _between_values(edges, rest)
    edges = np.unique(edges)
    density = np.histogram(rest, edges, weights=weights)[0] / len(trials) / np.diff(edges)
    return Histogram(values[spikes], counts[spikes] / len(trials), edges, density)


def _repeat(counts: np.ndarray) -> bool:
    """Whether most trials share their value with others, as those of a discrete result do."""
    return bool(counts[counts > 1].sum() > counts.sum() / 2)


def _spikes(counts: np.ndarray, least: float) -> np.ndarray:
    """Return the places of the largest counts that tower over their neighbours."""
    beside = np.maximum(np.r_[1, counts[:-1]], np.r_[counts[1:], 1])
    found = np.flatnonzero((counts >= least) & (counts >= _TOWERING * beside))
    return np.sort(found[np.argsort(-counts[found])[:_MOST_SPIKES]])


def _between_values(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Move each edge midway between two values, so that a bin with one more of them is wider."""
    padded = np.r_[2 * values[0] - values[1], values, 2 * values[-1] - values[-2]]
    places = np.r_[0, np.searchsorted(values, edges[1:-1]), len(values)]
    return np.asarray((padded[places] + padded[places + 1]) / 2)
