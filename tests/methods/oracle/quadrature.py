"""Moments in up to three variables, by one adaptive integral inside another."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from tests.methods.oracle.answer import EPSILON, MARGIN, Truth, agreed
from tests.methods.oracle.panels import adaptive, cut_at_zeros
from tests.methods.oracle.text import break_formulas, evaluate, names_in
from tests.methods.oracle.variables import first_panels, gauss_rule, place, sobol_points

MOST_POINTS = 100_000_000


class TooManyPointsError(Exception):
    """The integrand is so rough that one adaptive integral inside another would take minutes."""


class Integral(NamedTuple):
    """The expectations of 1, y and y², with y = (text - centre)/scale, and their error.

    Each `run`, from 0 to 2, works them on other panels and more finely than the last.
    """

    text: str
    variables: dict
    centre: float = 0.0
    scale: float = 1.0
    keep: str = "1"  # Only points where this formula is positive count.
    reach: float = 13.0  # Where an unbounded coordinate ends.
    noise: float = 0.0  # The rounding error of y, below which refining is no use.
    counts: list | None = None  # The points used so far, if they are to be limited.

    def given(self, fixed, run, weights=1.0):
        """Integrate over the variables that are not fixed, for each row of those that are."""
        free = [name for name in self.variables if name not in fixed]
        if not free:
            y = ((evaluate(self.text, fixed) - self.centre) / self.scale).astype(float)
            kept = np.isfinite(y) & (evaluate(self.keep, fixed) > 0)
            y = np.where(kept, y, 0)
            if self.counts is not None:
                self.counts.append(y.size)
                if sum(self.counts) > MOST_POINTS:
                    raise TooManyPointsError
            return np.array([kept, y, y * y, 0 * y]) * weights
        name, variable = free[0], self.variables[free[0]]
        count = len(next(iter(fixed.values()), [0]))
        weights = np.broadcast_to(weights, count)

        def point(rows, z):
            value, density = place(variable, z)
            return {n: v[rows, None] for n, v in fixed.items()} | {name: value}, density

        def integrand(rows, z):
            values, density = point(rows, z)
            density = density * weights[rows, None]
            if len(free) == 1:
                # A narrow feature magnifies rounding, and two runs may round alike by luck.
                if run == 1:
                    values, _ = point(rows, z.astype(np.longdouble))
                return self.given(values, run, density)
            flat = {n: np.broadcast_to(v, z.shape).ravel() for n, v in values.items()}
            return self.given(flat, run, density.ravel()).reshape(4, *z.shape)

        breaks = [
            lambda rows, z, text=text: evaluate(text, point(rows, z)[0])
            for text in (*break_formulas(self.text), self.keep)
            if names_in(text) & set(free) == {name}
        ]
        cuts = cut_at_zeros(breaks, first_panels(variable[0], self.reach, run), count)
        return adaptive(integrand, cuts, max(self.noise, 1e-10 / 4**run) * len(free) ** 2)

    def whole(self, run):
        """Return the moments. Beyond two variables, all but the last get a Gauss rule."""
        outer = list(self.variables)[:-1] if len(self.variables) > 2 else []
        rules = [gauss_rule(self.variables[name], 18 + 6 * run) for name in outer]
        grid = np.meshgrid(*(x for x, _ in rules), indexing="ij")
        fixed = {name: x.ravel() for name, x in zip(outer, grid, strict=True)}
        weights = np.ravel(reduce(np.multiply.outer, (w for _, w in rules), 1.0))
        mass, first, second, error = self.given(fixed, run, weights).sum(axis=1)
        std = np.sqrt(second / mass - (first / mass) ** 2)
        doubt = self.scale * error / mass * (1 + 1 / std)
        return Truth(self.centre + self.scale * first / mass, self.scale * std, doubt, 1 - mass)


def _prepared(text, variables, **options):
    """Centre and scale an integral by a small sample, which also shows the formula's rounding."""
    sample = sobol_points(variables, 9, 0)
    y = evaluate(text, sample)
    finer = evaluate(text, {name: x.astype(np.longdouble) for name, x in sample.items()})
    centre = np.nanmedian(y)
    scale = np.nanmean(abs(y - centre)) + 1e-6 * abs(centre) or 1.0
    noise = float(np.nanmean(abs(y - finer)) + EPSILON * abs(centre)) / scale
    return Integral(text, variables, centre, scale, noise=noise, counts=[], **options)


def by_quadrature(text, variables, **options):
    """Return the moments from two runs, or three in three variables. Options go to `Integral`."""
    integral = _prepared(text, variables, **options)
    runs = [integral.whole(0)]
    mean, std, *_ = runs[0]
    if not 0.1 < std / integral.scale < 30:  # The sample missed what matters, so start again.
        noise = integral.noise * min(1, integral.scale / std) + EPSILON * abs(mean) / std
        integral, runs = integral._replace(centre=mean, scale=std, noise=noise), []
    runs += [integral.whole(run) for run in range(len(runs), max(2, len(variables)))]
    found = agreed(runs)
    return found._replace(doubt=found.doubt + MARGIN * integral.noise * integral.scale)
