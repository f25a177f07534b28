"""Monte Carlo's memory as the trials grow, and its time beside the same trials in plain NumPy."""

import math
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

import rodeprop as rp
from benchmarks.measure import Row, check, ratio

MEAN, STD = 99.87507809245808, 0.1776822762859732  # of L·cos(theta), by quadrature


def ours(trials: int) -> None:
    y = rp.normal(100, 0.02) * rp.cos(rp.normal(0, 0.05))
    result = rp.propagate(y, "montecarlo", trials=trials, seed=0)
    miss = max(abs(result.mean - MEAN), abs(result.std - STD))
    check(miss <= result.error < math.inf, "the true moments within Monte Carlo's error")


def by_hand(trials: int) -> None:
    rng = np.random.default_rng(0)
    y = rng.normal(100, 0.02, trials) * np.cos(rng.normal(0, 0.05, trials))
    miss = max(abs(y.mean() - MEAN), abs(y.std() - STD))
    check(miss < 10 * STD / math.sqrt(trials), "NumPy's trials to give the true moments")


def peak_bytes(job: Callable[[int], None], trials: int) -> int:
    tracemalloc.start()
    try:
        job(trials)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def rows() -> Iterator[Row]:
    ours(10**5)  # so that no import counts as memory
    few, many = peak_bytes(ours, 10**5), peak_bytes(ours, 10**8)
    sizes = f"{many / 1e6:.2f} MB against {few / 1e6:.2f} MB"
    yield Row("Monte Carlo's memory for 1e8 trials", "its own for 1e5", many / few, 1.1, sizes)
    memory = peak_bytes(ours, 10**7) / peak_bytes(by_hand, 10**7)
    yield Row("Monte Carlo's memory for 1e7 trials", "NumPy by hand", memory)
    time = ratio(lambda: ours(10**7), lambda: by_hand(10**7), rounds=3)
    yield Row("Monte Carlo's time for 1e7 trials", "NumPy by hand", time)
