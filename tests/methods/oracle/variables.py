"""Each kind of variable as a function of a standard coordinate z, and points that sample it.

A variable is (kind, mean, width), and then the degrees of freedom if it is "student_t" or "chi".
"""

import numpy as np
from scipy import special, stats

BOUNDED = ["uniform", "triangular", "arcsine"]  # Their coordinate runs from -1 to 1.


def place(variable, z):
    """Return a variable's value at the coordinate z, and the density of that coordinate."""
    kind, mean, width, *dof = variable
    match kind:
        case "uniform":
            return mean + width * z, np.full_like(z, 0.5)
        case "triangular":
            return mean + width * z, 1 - abs(z)
        case "arcsine":
            return mean + width * np.sin(np.pi / 2 * z), np.full_like(z, 0.5)
        case "student_t":
            n, t = dof[0], np.sinh(z)
            density = (1 + t**2 / n) ** (-(n + 1) / 2) / (n**0.5 * special.beta(0.5, n / 2))
            return mean + width * t, density * np.cosh(z)
        case "chi":
            return z, stats.chi.pdf(z.astype(float), *dof)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    if kind == "lognormal":
        variance = np.log1p((width / mean) ** 2)
        return mean * np.exp(np.sqrt(variance) * z - variance / 2), density
    return mean + width * z, density


def first_panels(kind, reach, run):
    """Return the edges of a coordinate's first panels. Each run has its own, to err otherwise."""
    if kind in BOUNDED:
        return np.array([[-1, 0, 1], [-1, 0, 0.37, 1], [-1, -0.41, 0, 1]][run], float)
    edges = np.array([-reach, -5.3, -1.7, 1.7, 5.3, reach]) * (1 + run / 17) + run / 7
    return np.r_[0, edges[3:]] if kind == "chi" else edges


def gauss_rule(variable, order):
    """Return the values and the weights of a Gauss rule for a bounded or Gaussian coordinate."""
    if variable[0] in ("normal", "lognormal"):
        z, weights = special.roots_hermitenorm(order)
        return place(variable, z)[0], weights / weights.sum()
    z, weights = special.roots_legendre(order // 2)
    values, density = place(variable, np.r_[z - 1, z + 1] / 2)
    return values, density * np.tile(weights, 2) / 2


def sobol_points(variables, power, seed):
    """Return each variable's values at 2**power scrambled Sobol points."""
    half_step = 2.0**-31  # The points are multiples of twice this, and 0 has no quantile.
    points = stats.qmc.Sobol(len(variables), seed=seed).random_base2(power) + half_step
    quantiles = {
        "uniform": lambda p: 2 * p - 1,
        "arcsine": lambda p: 2 * p - 1,
        "triangular": lambda p: stats.triang.ppf(p, 0.5, -1, 2),
        "student_t": lambda p, dof: np.arcsinh(stats.t.ppf(p, dof)),
        "chi": stats.chi.ppf,
    }
    return {
        name: place(variable, quantiles.get(variable[0], special.ndtri)(p, *variable[3:]))[0]
        for (name, variable), p in zip(variables.items(), points.T, strict=True)
    }
