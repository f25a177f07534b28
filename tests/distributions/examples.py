"""For each distribution, its law from an outside source, and the parameters to try it with."""

import math
from functools import cached_property

import numpy as np
from scipy import stats

from rodeprop._expression.distributions.registry import CONSTRUCTORS, DISTRIBUTIONS
from tests.distributions.laws import Density, Masses, around


def normal(mean, std):
    return Density(stats.norm(mean, std).pdf, around(mean, std, 32 * std))


def lognormal(mean, std):
    ratio = 1 + (std / mean) ** 2
    spread, median = math.sqrt(math.log(ratio)), mean / math.sqrt(ratio)
    knots = median * np.exp(spread * np.arange(-15, 21))
    return Density(stats.lognorm(spread, scale=median).pdf, knots)


def student_t(mean, scale, dof):
    return Density(stats.t(dof, mean, scale).pdf, around(mean, scale, 1e9 * scale), dof)


def within(family, mean, half_width, corners=(0,)):
    pdf = family(loc=mean - half_width, scale=2 * half_width).pdf
    return Density(pdf, mean + np.array([-half_width, *corners, half_width]))


def uniform(mean, half_width):
    return within(stats.uniform, mean, half_width)


def arcsine(mean, half_width):
    return within(stats.arcsine, mean, half_width)


def triangular(mean, half_width):
    return within(lambda **place: stats.triang(0.5, **place), mean, half_width)


def trapezoidal(mean, half_width, top):
    left, right = 0.5 - top / half_width / 2, 0.5 + top / half_width / 2
    corners = (-top, top) if top < half_width else (0,)
    return within(lambda **place: stats.trapezoid(left, right, **place), mean, half_width, corners)


def curvilinear(mean, half_width, d):
    """The mean of the density 1/(2w), over the half-widths w that reach as far as x."""
    if not d:
        return uniform(mean, half_width)
    least, most = max(half_width - d, 1e-14), half_width + d
    return Density(
        lambda x: np.log(most / np.maximum(abs(x - mean), least)) / (4 * d),
        around(mean, least, most),
    )


def asymmetric(value, plus, minus):
    return Density(
        lambda x: stats.norm.pdf(x, value, np.where(x > value, plus, minus)),
        value + np.r_[-minus * 2.0 ** np.arange(6), 0, plus * 2.0 ** np.arange(6)],
    )


def poisson(mean):
    counts = np.arange(int(mean + 30 * math.sqrt(mean) + 100), dtype=float)
    masses = stats.poisson.pmf(counts, mean)
    return Masses(counts, masses / masses.sum())


def from_scipy(frozen):
    return Density(
        frozen.pdf, frozen.support()[0] + frozen.std() * np.r_[0, 2.0 ** np.arange(-6, 8)]
    )


def from_samples(values):
    return Masses(np.sort(values), np.full(len(values), 1 / len(values)))


# The first parameters of each are ordinary ones. The rest are at the edges of what it allows.
LAWS = {
    "normal": (normal, [(2, 0.3)]),
    "measured": (normal, [(2, 0.3)]),
    "lognormal": (lognormal, [(2, 0.3)]),
    "student_t": (student_t, [(2, 0.3, 14.5)]),
    "uniform": (uniform, [(2, 0.5)]),
    "triangular": (triangular, [(2, 0.5)]),
    "arcsine": (arcsine, [(2, 0.5)]),
    "trapezoidal": (trapezoidal, [(2, 0.5, 0.2), (2, 0.5, 0), (2, 0.5, 0.5), (2, 0.5, 0.4999)]),
    "curvilinear": (
        curvilinear,
        [(2, 0.5, 0.2), (2, 0.5, 0), (2, 0.5, 1e-4), (2, 0.5, 0.4999), (0, 0.5, 0.5)],
    ),
    "asymmetric": (asymmetric, [(2, 0.3, 0.1), (2, 0.2, 0.2), (2, 0.001, 0.4)]),
    "poisson": (poisson, [(3.5,), (0.2,), (150,)]),
    "from_scipy": (from_scipy, [(stats.gamma(6, loc=1, scale=0.2),)]),
    "from_samples": (from_samples, [([1.5, 0.25, 4.0, 1.5, 2.75, 2.0, 1.0],)]),
}


class Example:
    """One member of a family. Its reference is looked up late, so that a missing one fails."""

    def __init__(self, name, number=0):
        self.name, self.number = name, number

    @property
    def record(self):
        return DISTRIBUTIONS[self.name]

    @property
    def parameters(self):
        assert self.name in LAWS, f"{self.name} needs an outside reference in LAWS"
        return LAWS[self.name][1][self.number]

    @cached_property
    def law(self):
        return self.law_with(*self.parameters)

    def law_with(self, *parameters):
        return LAWS[self.name][0](*parameters)

    def make(self, **options):
        return self.make_with(*self.parameters, **options)

    def make_with(self, *parameters, **options):
        return CONSTRUCTORS[self.name](*parameters, **options)

    def __repr__(self):
        return f"{self.name}-{self.number}"


def examples_of(name):
    return [Example(name, k) for k in range(len(LAWS[name][1]) if name in LAWS else 1)]


# A symbol has no numbers.
EXAMPLES = [example for name in DISTRIBUTIONS if name != "symbol" for example in examples_of(name)]
ORDINARY = [example for example in EXAMPLES if example.number == 0]
