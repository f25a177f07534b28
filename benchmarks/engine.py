"""The rules and `auto` beside first-order tools. Each is timed from inputs to results."""

import subprocess
import sys
from collections.abc import Iterator

import GTC
import gvar
import numpy as np
import uncertainties
from uncertainties import umath, unumpy

import rodeprop as rp
from benchmarks.measure import Row, check, ratio

CHAIN = "`sqrt(arccos(cos(x)**2))`"


def angles(count):
    generator = np.random.default_rng(0)
    return generator.uniform(0.5, 1.2, count), generator.uniform(0.001, 0.01, count)


def chain(mean, std):
    result = rp.propagate(rp.sqrt(rp.arccos(rp.cos(rp.measured(mean, std)) ** 2)), method="rules")
    return result.mean, result.std


def running_sum(count, make=rp.measured):
    total = 0.0
    for _ in range(count):
        total = total + make(1.0, 0.1)
    return total


def our_running_sum(count):
    result = rp.propagate(running_sum(count))
    return result.mean, result.std


def _by_hand(mean, std):
    cosine = np.cos(mean)
    square = cosine * cosine
    root = np.sqrt(np.arccos(square))
    return root, np.abs(cosine * np.sin(mean) / (np.sqrt(1 - square * square) * root)) * std


def _by_gvar(mean, std):
    y = gvar.sqrt(gvar.arccos(gvar.cos(gvar.gvar(mean, std)) ** 2))
    return gvar.mean(y), gvar.sdev(y)


def _of_unumpy(y):
    return unumpy.nominal_values(y), unumpy.std_devs(y)


def _by_unumpy(mean, std):
    return _of_unumpy(unumpy.sqrt(unumpy.arccos(unumpy.cos(unumpy.uarray(mean, std)) ** 2)))


def _by_uncertainties(mean, std):
    y = umath.sqrt(umath.acos(umath.cos(uncertainties.ufloat(mean, std)) ** 2))
    return y.nominal_value, y.std_dev


def _by_gtc(mean, std):
    y = GTC.sqrt(GTC.acos(GTC.cos(GTC.ureal(mean, std)) ** 2))
    return y.x, y.u


def _row(work, name, target, ours, peer, **timing):
    """Time a job, and check that first order is as near to our answer as it should be."""
    answers = {}
    measured = ratio(
        lambda: answers.update(ours=ours()), lambda: answers.update(peer=peer()), **timing
    )
    (mean, std), (first_mean, first_std) = answers["ours"], answers["peer"]
    apart = max(np.max(abs(mean - first_mean) / std), np.max(abs(std - first_std) / std))
    check(apart < 0.1, f"{work} to agree with {name} to first order")
    return Row(work, name, measured, target, f"differ by up to {apart:.1g} σ")


def _chains() -> Iterator[Row]:
    many, work = angles(1_000_000), f"{CHAIN} by the rules, 1e6 elements"
    for name, peer, target, rounds in [
        ("first order by hand in NumPy", _by_hand, 1, 25),
        ("gvar", _by_gvar, 1 / 75, 2),
        ("unumpy", _by_unumpy, 1 / 500, 2),
    ]:
        yield _row(work, name, target, lambda: chain(*many), lambda f=peer: f(*many), rounds=rounds)
    for name, peer, target in [
        ("uncertainties", _by_uncertainties, 1),
        ("gvar", _by_gvar, None),
        ("GTC", _by_gtc, None),
    ]:
        jobs = (lambda: chain(0.7, 0.01), lambda f=peer: f(0.7, 0.01))
        yield _row("The same on one value", name, target, *jobs, rounds=15, calls=2000)


def _scalars() -> Iterator[Row]:
    def their_sum():
        total = running_sum(100_000, uncertainties.ufloat)
        return total.nominal_value, total.std_dev

    def our_product():
        result = rp.propagate(rp.measured(2.0, 0.02) * rp.cos(rp.measured(0.7, 0.01)))
        return result.mean, result.std

    def their_product():
        y = uncertainties.ufloat(2.0, 0.02) * umath.cos(uncertainties.ufloat(0.7, 0.01))
        return y.nominal_value, y.std_dev

    work = "A running sum of 1e5 inputs"
    yield _row(work, "uncertainties", 1, lambda: our_running_sum(100_000), their_sum)
    work = "`y*cos(x)` on one value"
    yield _row(work, "uncertainties", None, our_product, their_product, calls=500)


def _arrays() -> Iterator[Row]:
    x, y = angles(100_000), (np.linspace(1, 2, 100_000), np.full(100_000, 0.01))

    def ours(formula):
        result = rp.propagate(formula(rp, rp.measured(*x), rp.measured(*y)))
        return result.mean, result.std

    def theirs(formula):
        return _of_unumpy(formula(unumpy, unumpy.uarray(*x), unumpy.uarray(*y)))

    for text, formula, target in [
        ("y*cos(x)", lambda m, x, y: y * m.cos(x), 1 / 100),
        ("w/(2*sin(theta))", lambda m, x, y: y / (2 * m.sin(x)), 1 / 10),
    ]:
        jobs = (lambda f=formula: ours(f), lambda f=formula: theirs(f))
        yield _row(f"`{text}` by `auto`, 1e5 elements", "unumpy", target, *jobs)


def _imports() -> Iterator[Row]:
    def run(code):
        return lambda: subprocess.run([sys.executable, "-c", code], check=True)

    first_use = "import rodeprop as rp; rp.propagate(rp.cos(rp.measured(0, 0.2))).std"
    for work, code, target in [
        ("`import rodeprop`", "import rodeprop", 1.5),
        ("The import and a first result", first_use, None),
    ]:
        yield Row(work, "`import numpy`", ratio(run(code), run("import numpy"), rounds=15), target)


def rows() -> Iterator[Row]:
    for group in (_chains, _scalars, _arrays, _imports):
        yield from group()
