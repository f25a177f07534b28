"""The rule for a Gaussian with mean E and variance D that is held between constants low ≤ high."""

from collections.abc import Sequence

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.joint import JointRule, LinearPart


def printed(
    m: Namespace, means: Sequence[Number], variances: Sequence[Number], D: Number
) -> tuple[Number, Number]:
    """In floats it cancels for a small D, for a narrow window, and for limits far to one side."""
    (past_low, past_high, E, low, high), s = means, m.sqrt(D)
    a, b = past_low / s, past_high / s
    below, inside, above = m.cdf(-a), m.cdf(a) - m.cdf(b), m.cdf(b)
    mean = low * below + E * inside + high * above + s * (m.pdf(a) - m.pdf(b))
    edges = s * ((E + low) * m.pdf(a) - (E + high) * m.pdf(b))
    second = low**2 * below + (E**2 + D) * inside + high**2 * above + edges
    return mean, second - mean**2


def computed(m: Namespace, means: Sequence[Number], D: Number) -> LinearPart:
    """The moments about the median, which is the clipped E, from the tail on each side of it.

    A mean is so near the median that its square takes at most half of the second moment away.
    The distances come from the leads, which keep digits that E may have lost.
    """
    (past_low, past_high, E, low, high), s = means, m.sqrt(D)
    width, median = high - low, m.minimum(m.maximum(E, low), high)
    up = m.capped_tail(m.maximum(-past_low, 0), m.minimum(m.maximum(-past_high, 0), width), s)
    down = m.capped_tail(m.maximum(past_high, 0), m.minimum(m.maximum(past_low, 0), width), s)
    slope, shift = up[0] + down[0], up[1] - down[1]
    return LinearPart(median + shift, (slope,), up[2] + down[2] - shift**2 - (s * slope) ** 2)


CLIP = JointRule(
    name="clip",
    gaussians=("x",),
    limits=("low", "high"),
    function=lambda m, x, low, high: m.minimum(m.maximum(x, low), high),
    leads=lambda x, low, high: (x - low, x - high),
    linear_part=computed,
    printed=printed,
    source="The moments of the censored normal distribution",
)
