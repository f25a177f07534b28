"""Families that are singular or narrow on a surface, 0 to 12 deviations out.

Each is a template in `u`, a straight or curved function of the inputs x and y. It is zero on the
surface, and there it counts deviations. `v` is a tame companion near 1, and `p` is a constant.
"""

import numpy as np

from tests.methods.oracle.text import evaluate
from tests.methods.oracle.variables import BOUNDED
from tests.methods.random_formulas.parts import Case, decades, fill, finished, how_far, pick

STRAIGHT = ["y", "x + y", "y - 2*x"]
CURVED = ["x*y", "x**2 + y**2", "y - x**2/S", "y*exp(x/S)", "y + S*sin(x/S)", "y**3 + S*x**2"]

REMOVABLE = [  # A harmless 0/0, and an equal form without it.
    ("v*sin(u)/u", "v*sinc(u)"),
    ("(exp(u/4) - 1)/u + v", "exprel(u/4)/4 + v"),
    ("u/(exp(u) - 1)*v", "v/exprel(u)"),
    ("(1 - cos(u))/u**2", "sinc(u/2)**2/2"),
    ("sin(u*v)/u", "v*sinc(u*v)"),
    ("tanh(u)/u", "2*exprel(-2*abs(u))/(1 + exp(-2*abs(u)))"),
    ("(sqrt(1 + u**2) - 1)/u", "u/(sqrt(1 + u**2) + 1)"),
    ("((v + u)**3 - v**3)/u", "3*v**2 + 3*v*u + u**2"),
    ("(1 - exp(-u/4))/(1 - exp(-u/2))", "1/(1 + exp(-u/4))"),
    ("u/sinh(u)", "exp(-abs(u))/exprel(-2*abs(u))"),
]
JUMPS = [
    "arctan(v/u)", "arctan(1/u + v)", "v*u/abs(u) + u", "arctan2(u, -v)", "arctan2(u, v - 1)",
    "tanh(1/u)", "1/(1 + exp(1/u)) + v", "cos(arctan2(u, -1)/2 + v)", "arctan(1/u + 1/(u - p))",
]  # fmt: skip
KINKS = [
    "abs(u)*v", "abs(u) + u + v", "sqrt(u**2)*v", "abs(abs(u) - p)", "exp(-abs(u))*v", "abs(u)**p",
    "abs(sin(u))", "hypot(u, v - 1)", "1/(1 + abs(u))", "arccos(cos(u))", "abs(u)*abs(v - 0.99)",
]  # fmt: skip
EDGES = [
    "sqrt(u)*v", "log(u) + v", "u**p*v", "arccos(1 - u/8)", "arcsin(u/8 - 1)*v", "u*log(u)",
    "sqrt(sqrt(u) + v)", "sqrt(u*(p + 9 - u))", "log10(u)*v", "log(1 + sqrt(u))",
    "sqrt(u + p) - sqrt(u)", "sqrt(p - u)", "u**(1 + tanh(v)/2)", "log(u/(1 + u**2))",
]  # fmt: skip
NARROW = [
    "v/(1 + u**2)", "exp(-u**2)*v", "tanh(u)*v", "arctan(u) + v", "1/sqrt(1 + u**2)",
    "u/(1 + u**2)", "v + exp(-u**2)", "1/(1 + exp(u))", "log(1 + u**2)", "v + 1/cosh(u)",
]  # fmt: skip
POLES = ["v/u", "v/u**2", "1/u + v", "(v + u)/(u*(1 + u**2))", "cos(u/5)/u", "1/tanh(u/9)"]
OTHER_KINDS = ["normal", *BOUNDED, "lognormal", "student_t"]
GENTLE = [  # These keep a variance however heavy the tails of u.
    "abs(u)", "sqrt(u)", "log(u)", "arctan(1/u)", "1/(1 + u**2)", "tanh(u)", "arctan2(u, -1)",
    "log(abs(u))",
]  # fmt: skip


def _input(rng, kinds, size, relative):
    kind, mean = pick(rng, kinds), size * decades(rng, -0.3, 0.3)
    width, dof = size * relative * decades(rng, -1, 0), pick(rng, [5, 8, 30])
    return (kind, mean, width, dof) if kind == "student_t" else (kind, mean, width)


def _surface(rng, shapes, distance, kinds=("normal",)):
    """Return u, v and their inputs, with the zero of u so many deviations out."""
    size, relative = decades(rng, -6, 6), decades(rng, -3.5, -0.5)
    inputs = {name: _input(rng, kinds, size, relative) for name in "xy"}
    shape = fill(pick(rng, shapes), S=size)
    # A bounded input is taken to end four steps out, so that the zero is often within its reach.
    steps = [width / (4 if kind in BOUNDED else 1) for kind, _, width, *_ in inputs.values()]

    def height(z):
        return evaluate(shape, {n: inputs[n][1] + steps[i] * z[i] for i, n in enumerate("xy")})

    # The surface is the contour that just touches a circle of that radius.
    sign = pick(rng, [1, -1])
    angles = np.linspace(0, 2 * np.pi, 2000)
    circle = distance * np.array([np.cos(angles), np.sin(angles)])
    nearest = circle[:, np.argmin(sign * height(circle))]
    if shape in STRAIGHT:
        gradient = height(np.eye(2)) - height(np.zeros(2))
        nearest = -sign * distance * gradient / np.hypot(*gradient)
    ahead, behind = (height(nearest[:, None] + side * np.eye(2)) for side in (0.5, -0.5))
    slope = np.hypot(*(ahead - behind))
    u = f"({shape} - {float(height(nearest))!r})*{float(sign / slope)!r}"
    return u, pick(rng, ["1", f"x/{size}", f"y/{size}"]), inputs


def around(templates, scales=(-1.5, 0.5), kinds=("normal",), shapes=STRAIGHT + CURVED):
    """Make a family of templates, with u scaled by a power of ten between the `scales`."""

    def family(rng):
        u, v, inputs = _surface(rng, shapes, how_far(rng), kinds)
        parts = {"u": f"{decades(rng, *scales)}*{u}", "v": v, "p": decades(rng, -1, 0.4)}
        template = pick(rng, templates)
        text, form = (template, "") if isinstance(template, str) else template
        return finished(rng, fill(text, **parts), inputs, form=fill(form, **parts))

    return family


def poles(shapes):
    """Make a family of true poles: near ones, far ones, and many about the limit between."""

    def family(rng):
        u, v, inputs = _surface(rng, shapes, rng.uniform(*pick(rng, [(0, 5), (5, 7), (5, 12)])))
        text = fill(pick(rng, POLES), u=u, v=v)
        return finished(rng, text, inputs, pole=u, curved=shapes is CURVED)

    return family


def three_way(rng):
    """Singular sets that are curved in three inputs, which no rotation will reduce."""
    inputs = {n: ("normal", decades(rng, -0.5, 0.5), decades(rng, -2.5, -1.4)) for n in "abc"}
    (_, a, da), (_, b, db), _ = inputs.values()
    width = float(np.hypot(a * db, b * da)) * decades(rng, 0, 0.7)
    inputs["c"] = ("normal", float(a * b + how_far(rng) * width), width)
    template = pick(rng, [*REMOVABLE, *GENTLE, "arctan(1/b + a/u)", "a*abs(u)", "b*sqrt(u)"])
    text, form = (template, "") if isinstance(template, str) else template
    parts = {"u": f"(c - a*b)*{decades(rng, -1, 0.3) / width:.3g}", "v": "a"}
    return Case(fill(text, **parts), inputs, form=fill(form, **parts))
