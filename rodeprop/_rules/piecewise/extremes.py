"""Clark's rules for the larger and the smaller of two jointly Gaussian values, x and y.

D is the variance of x − y. A constant is the Gaussian of variance 0, so they hold for it too.
"""

from collections.abc import Sequence
from functools import partial

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.joint import JointRule, LinearPart

PAPER = "C. E. Clark, Oper. Res. 9, 145 (1961)"


def printed(
    side: int, m: Namespace, means: Sequence[Number], variances: Sequence[Number], D: Number
) -> tuple[Number, Number]:
    """Clark's mean and second moment. The `side` is 1 for the larger, and −1 for the smaller."""
    (lead, Ex, Ey), (Dx, Dy), a = means, variances, m.sqrt(D)
    u = side * lead / a
    mean = Ex * m.cdf(u) + Ey * m.cdf(-u) + side * a * m.pdf(u)
    second = (Ex**2 + Dx) * m.cdf(u) + (Ey**2 + Dy) * m.cdf(-u) + side * (Ex + Ey) * a * m.pdf(u)
    return mean, second - mean**2


def computed(side: int, m: Namespace, means: Sequence[Number], D: Number) -> LinearPart:
    """The same without the squares of the means, which cancel.

    The result is the value whose mean wins, moved by the tail of x − y in which the other wins.
    """
    lead, Ex, Ey = means
    a = m.sqrt(D)
    upset, first, second = m.tail(m.abs(lead), a)
    winner = m.maximum(Ex, Ey) if side > 0 else m.minimum(Ex, Ey)
    slopes = m.cdf(side * lead / a), m.cdf(-side * lead / a)
    return LinearPart(winner + side * first, slopes, second - first**2 - (a * upset) ** 2)


MAXIMUM = JointRule(
    name="maximum",
    gaussians=("x", "y"),
    function=lambda m, x, y: m.maximum(x, y),
    leads=lambda x, y: (x - y,),
    linear_part=partial(computed, 1),
    printed=partial(printed, 1),
    source=PAPER,
)

MINIMUM = JointRule(
    name="minimum",
    gaussians=("x", "y"),
    function=lambda m, x, y: m.minimum(x, y),
    leads=lambda x, y: (x - y,),
    linear_part=partial(computed, -1),
    printed=partial(printed, -1),
    source=f"With the signs reversed, the rule in {PAPER}",
)
