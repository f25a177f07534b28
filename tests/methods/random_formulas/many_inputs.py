"""Families in 5 to 20 inputs, most with a structure from which the oracle can work."""

from tests.methods.oracle.variables import BOUNDED
from tests.methods.random_formulas.parts import Case, decades, fill, how_far, pick, spread_out
from tests.methods.random_formulas.surfaces import GENTLE

SMOOTH_PAIRS = [
    "tanh(a*b)",
    "sqrt(1 + (a - b)**2)",
    "a/(2 + b**2)",
    "arctan(a + b**2)",
    "log(2 + a**2 + sin(b))",
]
ROUGH_PAIRS = [
    "abs(a - b + d)",
    "sqrt(abs(a - b + d))",
    "arctan(1/(a - b + d))",
    "exp(-abs(a - b + d))",
]
SMOOTH_JOINS = ["(a + b)/2", "a*b", "2*a/(1 + b**2)", "sqrt((1 + a**2 + b**2)/3)", "1.3*tanh(a*b)"]
ROUGH_JOINS = ["(a + b + abs(a - b))/2", "sqrt(a*b)", "1 + abs(a - b)", "sqrt(1.2*a - b + 0.1)"]


def _near_one(rng, kinds=("normal",)):
    width = decades(rng, -1.7, -0.4)
    return {
        f"x{i}": (
            pick(rng, kinds),
            round(rng.lognormal(0, width), 4),
            width * decades(rng, -0.2, 0),
        )
        for i in range(rng.integers(5, 21))
    }


def _neighbours(names):
    return list(zip(names, [*names[1:], names[0]], strict=True))


def overlapping(templates, kinds):
    """Make a family of sums of terms in two inputs, joined as a ring, chain, star or wheel."""

    def family(rng):
        inputs = _near_one(rng, kinds)
        names, template = list(inputs), pick(rng, templates)
        ring, star = _neighbours(names), [(names[0], name) for name in names[1:]]
        gap = round(float(how_far(rng)) * inputs["x0"][2], 4)
        terms = tuple(
            f"{decades(rng, -0.5, 0.5)}*{fill(template, a=a, b=b, d=gap)}"
            for a, b in pick(rng, [ring, ring[:-1], star, ring + star[1:-1]])
        )
        return Case(" + ".join(terms), inputs, terms=terms)

    return family


def ring_product(rng):
    """A product of smooth factors, each of which joins an input to the next."""
    inputs, template = _near_one(rng, ["normal", "normal", *BOUNDED]), pick(rng, SMOOTH_PAIRS)
    ring = tuple(f"({fill(template, a=a, b=b)})" for a, b in _neighbours(list(inputs)))
    return Case("*".join(ring), inputs, ring=ring)


def power_of_sum(rng):
    """A negative power of a sum of positive terms, one for each input."""
    inputs, p = _near_one(rng, ["normal", "normal", *BOUNDED]), pick(rng, [0.5, 1, 2, 3.5])
    templates = ["exp(a)", "(0.1 + a**2)", "sqrt(1 + a**2)", "(1.2 + sin(3*a))", "1/(1 + a**2)"]
    terms = tuple(fill(pick(rng, templates), a=name) for name in inputs)
    return Case(f"({' + '.join(terms)})**-{p}", inputs, power=(terms, p))


def radial(rng):
    """A function of a sum of squares, which is one shifted Gaussian squared plus a chi squared."""
    count, width = int(rng.integers(5, 21)), decades(rng, -3, 3)
    means = rng.normal(size=count) * decades(rng, -1, 1)
    inputs = {f"x{i}": ("normal", float(m * width), width) for i, m in enumerate(means)}
    shift = float(means @ means)
    # The singular level lies some deviations of the sum from its mean, on either side.
    level = shift + count + pick(rng, [1, -1]) * how_far(rng) * (2 * count + 4 * shift) ** 0.5
    sign = 1 if level < shift + count else -1
    template = pick(rng, [*GENTLE, "sqrt(s)", "log(s)"])
    template = fill(template, u=f"(s - {level:.6g})*{sign * (2 * count + 4 * shift) ** -0.5:.3g}")
    text = fill(template, s=f"({' + '.join(f'{name}**2' for name in inputs)})/{width**2!r}")
    variables = {"r": ("chi", 0.0, 1.0, count - 1), "y": ("normal", shift**0.5, 1.0)}
    return Case(text, inputs, form=fill(template, s="r**2 + y**2"), variables=variables)


def lengthened(families):
    """Make a family from others, in which the Gaussian y is a sum of many inputs."""

    def family(rng):
        while True:
            made = pick(rng, families)(rng)
            if "y" in made.inputs:
                return spread_out(rng, made, range(5, 20))

    return family


def branching(joins):
    """Make a family of trees that use each input once; or, in half the cases, a few twice."""

    def family(rng):
        inputs = _near_one(rng, ["normal", "normal", "lognormal", *BOUNDED])
        pool = [*inputs, *list(inputs)[: pick(rng, [0, 3])]]
        while len(pool) > 1:
            pool.append(fill(pick(rng, joins), a=pool.pop(0), b=pool.pop(0)))
        return Case(pool[0], inputs)

    return family
