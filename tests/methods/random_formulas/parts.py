"""A case, and the random choices from which the families make one."""

import re
from dataclasses import dataclass, replace

import numpy as np

from tests.methods.oracle.text import names_in


@dataclass(frozen=True)
class Case:
    """A formula and its inputs. The other fields are hints for the oracle."""

    text: str
    inputs: dict  # name: (kind, mean, width), and then the degrees of freedom of a Student's t
    form: str = ""  # An equal formula that is easier to integrate,
    variables: dict | None = None  # and its variables, if they are not the inputs.
    pole: str = ""  # The distance from a pole in deviations, positive on the near side.
    curved: bool = False  # Whether that pole is anything but a plane in Gaussian inputs.
    reach: float = 13.0  # The deviations within which the variance lies.
    moments: tuple = ()  # The mean and the deviation in closed form.
    terms: tuple = ()  # It is the sum of these, which have two inputs each.
    ring: tuple = ()  # It is the product of these, which join each input to the next.
    power: tuple = ()  # (terms, p): it is sum(terms)**-p, with one positive term for each input.


def pick(rng, options):
    return options[rng.integers(len(options))]


def decades(rng, low, high):
    """Return a number of three digits between 10**low and 10**high."""
    return float(f"{10 ** rng.uniform(low, high):.3g}")


def how_far(rng):
    """Return how far out to put a singular place: 0 to 12 deviations, and more often near."""
    return pick(rng, [0.0, *rng.uniform(0, 3, 3), *rng.uniform(3, 7, 4), *rng.uniform(7, 12, 2)])


def fill(template, **parts):
    """Put each part, in brackets, in the place of its letter."""
    return re.sub(
        r"\b[a-zA-Z]\b", lambda m: f"({parts[m[0]]})" if m[0] in parts else m[0], template
    )


def spread_out(rng, made, counts=(1, 1, 2, 3)):
    """Write the Gaussian y as a sum of several inputs. The oracle goes on seeing one."""
    count = pick(rng, counts)
    if count == 1 or made.inputs.get("y", [""])[0] != "normal":
        return made
    inputs = dict(made.inputs)
    _, mean, width = inputs.pop("y")
    for i, share in enumerate(rng.dirichlet(np.ones(count)).tolist()):
        inputs[f"y{i}"] = ("normal", mean / count, width * share**0.5)
    text = fill(made.text, y=" + ".join(f"y{i}" for i in range(count)))
    return replace(
        made, text=text, inputs=inputs, form=made.form or made.text, variables=made.inputs
    )


def finished(rng, text, inputs, **hints):
    """Return the case of a formula in x and y, without the input that it may not use."""
    used = {name: inputs[name] for name in inputs if name in names_in(text)}
    return spread_out(rng, Case(text, used, **hints))
