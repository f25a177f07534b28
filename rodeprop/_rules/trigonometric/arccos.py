"""Rode's rule for arccos: the Gaussian angle whose cosine has the mean E and the variance D.

It is equation 11 of the `PAPER`, whose appendix solves the cos rule for the angle's mean (27) and
variance (28). Three things differ from the print:

- Equation 27 has (1 − E)² under the inner root. It is (1 − E²)², as in 11, 26 and 28.
- The mean has ± before the outer root. Only + returns E when it is put into the cos rule.
- The inner root is said to be real always. That fails for 0.99 ± 0.05, so there is a `domain`.
"""

import math

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule
from rodeprop._rules.trigonometric.cos import COS, PAPER


def printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Equation 11. In floats, f is 1 below a deviation of about 1e-8."""
    f = E**2 + m.sqrt((1 - E**2) ** 2 - 2 * D)  # exp(−variance), as in equation 24
    return m.arccos(E / m.sqrt(f)), -m.log(f)


def computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Equation 11 without forming f = E² + root.

    The angle's cosine is E/√f, so its sine is √root/√f. And f − 1 = root − (1 − E²), which is a
    difference of squares, −2D, over the sum of the same two.
    """
    sine_squared = (1 - E) * (1 + E)  # 1 − E²
    minus_2D = -2 * D
    root = m.sqrt(sine_squared**2 + minus_2D)
    return m.arctan2(m.sqrt(root), E), -m.log1p(minus_2D / (sine_squared + root))


def domain(m: Namespace, E: Number, D: Number) -> tuple[Number, ...]:
    """The moments that a Gaussian's cosine can have: the root is real, and f is above 0."""
    twice_D = 2 * D
    return m.abs(E) <= 1, twice_D <= ((1 - E) * (1 + E)) ** 2, twice_D < 1


ARCCOS = Rule(
    name="arccos",
    function=lambda m, x: m.arccos(x),
    moments=computed,
    printed=printed,
    domain=domain,
    inverse_of=COS,
    branch=(0.0, math.pi),
    source=PAPER,
)
