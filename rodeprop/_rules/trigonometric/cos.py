"""Rode's rule for the cosine of a Gaussian angle with mean E and variance D.

It is equation 10 of the `PAPER`, whose appendix derives the mean as 16 and the variance as 19.

The text credits this rule with a variance of 3.18104e-5 in its example (section 3.1), and the
sample with 3.17649e-5. The rule gives 3.17653e-5, so the two seem to have changed places.
"""

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule

PAPER = "G. G. Rode, Ukr. J. Phys. 61(4), 345 (2016), doi:10.15407/ujpe61.04.0345"


def printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Equation 10. In floats, 1 − exp(−D) is 0 below a deviation of about 1e-8."""
    mean = m.exp(-D / 2) * m.cos(E)
    variance = (1 - m.exp(-D)) * (1 - m.exp(-D) * m.cos(2 * E)) / 2
    return mean, variance


def computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Equation 10 with cos 2E = 1 − 2 sin²E put in, which leaves nothing to cancel."""
    cosine, sine = m.cos_sin(E)
    damping, change = m.growth(-D)  # exp(−D/2), and exp(−D) − 1, which is negative
    return damping * cosine, change * (change / 2 - (damping * sine) ** 2)


COS = Rule(
    name="cos", function=lambda m, x: m.cos(x), moments=computed, printed=printed, source=PAPER
)
