"""Families written directly in x and y: harmless divisors, near misses, extremes of scale."""

import mpmath
import numpy as np

from tests.methods.oracle.variables import BOUNDED
from tests.methods.random_formulas.parts import decades, fill, finished, how_far, pick


def nested_ratio(rng):
    """x passes harmlessly through 0. The only pole is where the divisor of the flat form is 0."""
    text, form, slope = pick(rng, [  # That divisor is slope*x + y, if it can be 0.
        ("1/(1 + y/x)", "x/(x + y)", 1),
        ("1/(1/x + 1/y)", "x*y/(x + y)", 1),
        ("(1/x)/(1/x + 1/y)", "y/(x + y)", 1),
        ("1/(1 + 1/(1 + y/x))", "(x + y)/(2*x + y)", 2),
        ("(y/x - 1)/(y/x + 3)", "(y - x)/(y + 3*x)", 3),
        ("1/(1 + (y/x)**2)", "x**2/(x**2 + y**2)", None),
        ("1/sqrt(1 + (y/x)**2)", "abs(x)/hypot(x, y)", None),
        ("1/(x/y + y/x)", "x*y/(x**2 + y**2)", None),
    ])  # fmt: skip
    width = decades(rng, -6, 6)
    x, other = ("normal", float(how_far(rng) * width), width), width * decades(rng, -1.5, 1)
    across = float(np.hypot((slope or 1) * width, other))
    inputs = {"x": x, "y": ("normal", across * decades(rng, 0.5, 1.7), other)}
    pole = f"({slope}*x + y)/{across!r}" if slope else ""
    return finished(rng, text, inputs, form=form, pole=pole)


def textbook_ratio(rng):
    """A harmless 0/0 as people write it, with no factor that can be seen to cancel."""
    d, width, n = float(how_far(rng)), decades(rng, -3, -1.5), decades(rng, 0, 1.3)
    rate, count = ("normal", d * width, width), ("normal", n, n * decades(rng, -3, -1.3))
    near_one, one = ("normal", 1 - d * width, width), ("normal", 1.0, width / 2)
    text, form, x, y = pick(rng, [
        ("y/(1 - (1 + y)**-x)", "y/log1p(y)/x/exprel(-x*log1p(y))", count, rate),
        ("y/(exp(x*y) - 1)", "1/(x*exprel(x*y))", count, rate),
        ("(1 - exp(-x*(1 - y)))/(1 - y*exp(-x*(1 - y)))",
         "1/(1 + 1/(x*exprel(x*(1 - y))))", count, near_one),
        ("(x**3 - y**3)/(x**2 - y**2)", "(x**2 + x*y + y**2)/(x + y)", one, near_one),
        ("(x - y)/log(x/y)", "y*exprel(log(x/y))", one, near_one),
        ("(x - y)/(log(x) - log(y))", "y*exprel(log(x/y))", one, near_one),
        ("(exp(-x) - exp(-y))/(y - x)", "exp(-x)*exprel(x - y)", one, near_one),
        ("(1 - y**x)/(1 - y)", "x*exprel(x*log(y))/exprel(log(y))", count, near_one),
    ])  # fmt: skip
    return finished(rng, text, {"x": x, "y": y}, form=form)


def missed_pole(rng):
    """A pole just beyond the reach of bounded inputs."""
    inputs = {n: (pick(rng, BOUNDED), decades(rng, -1, 1), decades(rng, -2, 0)) for n in "xy"}
    used = pick(rng, ["y", "xy"])
    lowest = sum(inputs[n][1] - inputs[n][2] for n in used) - inputs["y"][2] * decades(rng, -4, 0)
    template = pick(rng, ["1/u", "x/u", "1/u**2", "log(u)/u", "x/sqrt(u)"])
    return finished(rng, fill(template, u=f"{' + '.join(used)} - {lowest!r}"), inputs)


def mild_pole(rng):
    """x |y|^p with p over -1/2, whose moments are Kummer's function."""
    p, width, d = -round(rng.uniform(0.02, 0.48), 2), decades(rng, -6, 6), float(how_far(rng))
    spread = decades(rng, -3, 0)
    with mpmath.workdps(40):
        first, second = (
            (mpmath.sqrt(2) * width) ** q * mpmath.gamma((q + 1) / 2) / mpmath.sqrt(mpmath.pi)
            * mpmath.hyp1f1(-q / 2, 0.5, -(mpmath.mpf(d) ** 2) / 2)
            for q in (mpmath.mpf(p), mpmath.mpf(2 * p))
        )  # fmt: skip
        std = mpmath.sqrt((1 + mpmath.mpf(spread) ** 2) * second - first**2)
    text = pick(rng, [f"x*abs(y)**{p}", f"x/abs(y)**{-p}", f"x*(y**2)**{p / 2}"])
    inputs = {"x": ("normal", 1.0, spread), "y": ("normal", d * width, width)}
    return finished(rng, text, inputs, moments=(float(first), float(std)))


def growth(rng):
    """The variance lies far out in a tail, and no closed form applies."""
    template = pick(rng, [
        "exp(k*y)/(1 + x**2)", "exp(k*sqrt(1 + y**2))", "cosh(k*y + tanh(x))", "exp(k*abs(y))",
        "exp(k*y**2/25 + arctan(y))", "(1 + y**2)**(3*k)", "exp(k*hypot(x, y))", "exp(k*y*tanh(x))",
        "(2 + x**2)**(k*y/5)", "exp(k*y)*arctan(y - 2*k)", "exp(k*x*y/15 + tanh(y))",
    ])  # fmt: skip
    inputs = {n: ("normal", round(rng.uniform(-1, 1), 2), decades(rng, -0.5, 0)) for n in "xy"}
    return finished(rng, fill(template, k=decades(rng, -0.3, 0.7)), inputs, reach=30.0)


def precise(rng):
    """Inputs known to 7 to 12 digits, so that a smooth formula varies by little over rounding."""
    text = pick(rng, [
        "x/y", "log(x*y)", "hypot(x, y)", "arctan(x/y)", "1/(1/x + 1/y)", "x**y", "tanh(x/y/9)",
        "sqrt(x + y) - sqrt(x)", "(x - y)/(x + y)", "y/(exp(x*y/9) - 1)",
    ])  # fmt: skip
    relative = decades(rng, -11, -7)
    inputs = {n: ("normal", decades(rng, -0.5, 0.7), relative * decades(rng, -1, 0)) for n in "xy"}
    return finished(rng, text, inputs)
