"""A printed budget, which checks its interval, beside Monte Carlo in plain NumPy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import rodeprop as rp
from benchmarks.measure import Row, check, ratio

TRIALS, RUNS = 10**6, 10


def length(ls: Any, d: Any, alpha: Any, theta: Any, d_alpha: Any, d_theta: Any) -> Any:
    """The end gauge of JCGM 100, H.1, in nm."""
    return ls + d - ls * (d_alpha * theta + alpha * d_theta)


def ours() -> rp.Budget:
    y = length(
        rp.normal(50000623, 25, dof=18),
        rp.normal(215, 5.8, dof=24) + rp.normal(0, 3.9, dof=5) + rp.normal(0, 6.7, dof=8),
        rp.uniform(11.5e-6, 2e-6),
        rp.normal(-0.1, 0.2) + rp.arcsine(0, 0.5),
        rp.uniform(0, 1e-6, dof=50),
        rp.uniform(0, 0.05, dof=2),
    )
    check("validates" in str(report := rp.budget(y, 0.99)), "the GUM's interval to be validated")
    return report


def by_hand(rng: np.random.Generator) -> np.ndarray:
    def t(scale: float, dof: int) -> np.ndarray:
        return scale * rng.standard_t(dof, TRIALS)

    y = length(
        50000623 + t(25, 18),
        215 + t(5.8, 24) + t(3.9, 5) + t(6.7, 8),
        rng.uniform(9.5e-6, 13.5e-6, TRIALS),
        rng.normal(-0.1, 0.2, TRIALS) + 0.5 * np.sin(rng.uniform(0, 2 * np.pi, TRIALS)),
        rng.uniform(-1e-6, 1e-6, TRIALS),
        rng.uniform(-0.05, 0.05, TRIALS),
    )
    return np.quantile(y, [0.005, 0.995])


def runs() -> np.ndarray:
    rng = np.random.default_rng(0)
    return np.mean([by_hand(rng) for _ in range(RUNS)], axis=0)


def rows() -> Iterator[Row]:
    miss = np.abs(runs() - ours().interval).max()
    check(miss < 0.3, "the real interval within the scatter of NumPy's")
    work, peer = "A printed budget of GUM H.1 at 99 %", "ten runs of 1e6 trials in NumPy"
    yield Row(work, peer, ratio(ours, runs, rounds=3), 1, f"the ends agree to {miss:.2f} nm")
