"""The probability of passing a limit, to 1e-6, beside a million trials in plain NumPy."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import rodeprop as rp
from benchmarks.measure import Row, check, ratio

TRIALS, SPREAD, LIMIT = 10**6, 0.02, 1.03


def formula(inputs: list[Any]) -> Any:
    return math.prod(inputs[::2]) / math.prod(inputs[1::2])


def ours(kind: str, count: int) -> Any:
    return rp.probability(formula([getattr(rp, kind)(1, SPREAD) for _ in range(count)]) > LIMIT)


def by_hand(kind: str, count: int) -> Any:
    rng, shape = np.random.default_rng(0), (count, TRIALS)
    draws = rng.standard_normal(shape) if kind == "normal" else rng.uniform(-1, 1, shape)
    return np.mean(formula(list(1 + SPREAD * draws)) > LIMIT)


def rows() -> Iterator[Row]:
    for kind in ("normal", "uniform"):
        for count in (3, 10):
            mine, theirs = partial(ours, kind, count), partial(by_hand, kind, count)
            found, sampled = mine(), theirs()
            check(abs(found - sampled) < 2 / math.sqrt(TRIALS), "the trials to agree")
            yield Row(
                f"`probability` of a limit on a ratio of {count} {kind} inputs",
                "NumPy, 1e6 trials, good to 1e-3",
                ratio(mine, theirs, rounds=3),
                answers=f"{found:.6f} and {sampled:.4f}",
            )
