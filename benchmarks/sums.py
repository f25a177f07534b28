"""Running sums, sums of curves, and formulas in sums. Each is timed from inputs to deviations."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.integrate import cumulative_trapezoid
from uncertainties import ufloat, unumpy

import rodeprop as rp
from benchmarks.measure import Row, check, ratio

KERNEL = np.array([1, 4, 6, 4, 1]) / 16


def _filtered(x):
    results = [x[0]]
    for value in x[1:]:
        results.append(0.9 * results[-1] + 0.1 * value)
    return results


JOBS = {
    "`np.cumsum`": np.cumsum,
    "`np.convolve` with 5 weights": lambda x: np.convolve(x, KERNEL),
    "SciPy's `cumulative_trapezoid`": partial(cumulative_trapezoid, dx=0.1),
    "A recursive filter, as a loop,": _filtered,
}


def _circular_mean(make):
    t = make()
    return np.arctan2(np.mean(np.sin(t), axis=-1), np.mean(np.cos(t), axis=-1))


IN_SUMS = {
    "A circular mean": _circular_mean,
    "A circular mean with a shared offset": lambda make: _circular_mean(
        lambda: make() + make(shared=True)
    ),
    "A mean with uncertain weights": lambda make: np.average(make(), -1, weights=make()),
    "A sample deviation": lambda make: np.std(make(), axis=-1, ddof=1),
}
"""Each takes a function that makes a new array of inputs, or one that is `shared` by them."""

_TRIALS = 40_000
_OFFSET = (0.0, 0.05)


def _data(count):
    generator = np.random.default_rng(0)
    return generator.uniform(1, 2, count), generator.uniform(0.01, 0.1, count)


def _ours(job, means, stds):
    return rp.propagate(job(rp.measured(means, stds))).std


def _theirs(job, means, stds):
    return unumpy.std_devs(job(unumpy.uarray(means, stds)))


def _area(make, exp, count):
    x = np.linspace(-5, 5, count)
    area, centre, width = make(100, 0.5), make(0, 0.3), make(1, 0.1)
    shape = exp(-(((x - centre) / width) ** 2) / 2) / (width * (2 * np.pi) ** 0.5)
    return np.sum(area * shape) * (x[1] - x[0])


def rows() -> Iterator[Row]:
    for name, job in JOBS.items():
        ours, theirs = (partial(run, job, *_data(2000)) for run in (_ours, _theirs))
        check(np.allclose(ours(), theirs(), rtol=1e-10, atol=0), "the deviations of a linear job")
        yield Row(f"{name} on 2,000 elements", "uncertainties", ratio(ours, theirs, rounds=3), 1)

    for name, job in list(JOBS.items())[:2]:
        large, small = (partial(_ours, job, *_data(count)) for count in (10**6, 10**5))
        growth = 10 * ratio(large, lambda small=small: [small() for _ in range(10)], rounds=3)
        yield Row(f"{name} on 1e6 elements", "a tenth of the work", growth, 12)

    def summed():
        return rp.propagate(_area(rp.measured, np.exp, 10**5)).std

    def linearised():
        return _area(ufloat, unumpy.exp, 10**5).std_dev

    check(abs(summed() - 0.5) < 1e-5, "the deviation of the peak's area")
    yield Row(
        "A peak summed over 1e5 channels", "uncertainties", ratio(summed, linearised, rounds=1)
    )
    yield from _smooth_in_sums()


def _smooth_in_sums() -> Iterator[Row]:
    for name, formula in IN_SUMS.items():
        for count in (30, 600):
            means, stds = np.random.default_rng(0).uniform(0.2, 1.2, count), np.full(count, 0.03)

            def ours(formula=formula, given=(means, stds)):
                def make(shared=False):
                    return rp.measured(*(_OFFSET if shared else given))

                return rp.propagate(formula(make))

            def sampled(formula=formula, given=(means, stds), count=count):
                generator = np.random.default_rng(0)

                def make(shared=False):
                    return generator.normal(
                        *(_OFFSET if shared else given), (_TRIALS, 1 if shared else count)
                    )

                y = formula(make)
                return y.mean(), y.std()

            result, (mean, std) = ours(), sampled()
            gap = max(abs(result.mean - mean), abs(result.std - std))
            check(gap < 4 * std / _TRIALS**0.5, f"{name} to agree with Monte Carlo")
            answers = f"error {result.error / result.std:.0e} σ, against {_TRIALS**-0.5:.0e} σ"
            peer = f"NumPy Monte Carlo, {_TRIALS:,} samples"
            yield Row(f"{name} of {count} elements", peer, ratio(ours, sampled), 1, answers)
