"""York's line against ODRPACK, curves against curve_fit, and angles against a Johnson fit."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import odrpack
from scipy import optimize, stats

import rodeprop as rp
from benchmarks.measure import Row, check, ratio


def _york(count: int = 100_000) -> Row:
    rng = np.random.default_rng(1)
    true, (ux, uy) = rng.uniform(0, 10, count), rng.uniform(0.05, 0.5, (2, count))
    x, y = rng.normal(true, ux), rng.normal(1 + 2 * true, uy)

    def peer() -> odrpack.OdrResult:
        start = np.polyfit(x, y, 1)[::-1]
        return odrpack.odr_fit(
            lambda x, b: b[0] + b[1] * x, x, y, start, weight_x=ux**-2, weight_y=uy**-2
        )

    slope, theirs = rp.propagate(rp.fit_line(x, y, ux, uy).slope), peer()
    gap = abs(slope.mean - theirs.beta[1]) / slope.std
    check(gap < 0.01, "the slope that ODRPACK finds")
    check(np.isclose(slope.variance, theirs.cov_beta[1, 1], 1e-3, 0), "ODRPACK's variance")
    cost = ratio(lambda: rp.fit_line(x, y, ux, uy), peer, rounds=3)
    answers = f"the slopes differ by {gap:.0e} of their uncertainty"
    return Row(f"York's line, {count:,} points", "odrpack", cost, 1, answers)


def _decay(x: Any, height: Any, life: Any, floor: Any) -> Any:
    return height * np.exp(-x / life) + floor


def _peak(x: Any, height: Any, centre: Any, width: Any, floor: Any) -> Any:
    return height * np.exp(-(((x - centre) / width) ** 2) / 2) + floor


def _curve(name: str, model: Any, true: list[float], start: list[float]) -> Row:
    """Time a whole fit, with its check of the chi-squared surface."""
    x = np.linspace(0, 10, 100_000)
    y = np.random.default_rng(3).normal(model(x, *true), 0.1)
    means, covariance = optimize.curve_fit(model, x, y, start)
    ours = rp.propagate(list(rp.fit_curve(model, x, y, start).parameters.values()))
    gap = np.abs((ours.mean - means) / ours.std).max()
    check(gap < 0.01, "the parameters that curve_fit finds")
    check(np.allclose(ours.variance, np.diag(covariance), 1e-3, 0), "curve_fit's variances")
    cost = ratio(
        lambda: rp.fit_curve(model, x, y, start), lambda: optimize.curve_fit(model, x, y, start)
    )
    answers = f"the parameters differ by {gap:.0e} of their uncertainty"
    return Row(
        f"fit_curve, {name}, {len(x):,} points", "scipy.optimize.curve_fit", cost, 3, answers
    )


def _angles(name: str, samples: np.ndarray) -> Row:
    """Time several samples, since the cost of SciPy's fit varies much from one to the next."""
    for sample in samples:
        fit = rp.fit_angles(sample)
        gap = (fit.mean - stats.circmean(sample, 360) + 180) % 360 - 180
        check(abs(gap) < rp.propagate(fit.direction).std, "a mean near the circular mean")

    def peer() -> None:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            for sample in samples:
                stats.johnsonsb.fit(sample)

    cost = ratio(lambda: [rp.fit_angles(sample) for sample in samples], peer, rounds=3)
    answers = "each mean is within its uncertainty of the circular mean"
    return Row(f"fit_angles, 100 {name}", "scipy.stats.johnsonsb.fit", cost, 10, answers)


def rows() -> Iterator[Row]:
    """Time the fits. Angles all round the circle cost most, since each rotation is another fit."""
    rng = np.random.default_rng(2)
    yield _york()
    yield _curve("a decay", _decay, [5, 2, 1], [4, 1.5, 0.5])
    yield _curve("a peak", _peak, [5, 4, 1, 1], [4, 4.5, 1.5, 0.5])
    yield _angles("skewed readings", rng.gamma(4, 8, (5, 100)))
    yield _angles("readings all round the circle", np.degrees(rng.vonmises(0, 1.2, (5, 100))))
