"""The terms of a series as sums over the inputs, for a page on which they are too many to list.

In the LaTeX here, # stands for the formula's letter.
"""

import sympy

from rodeprop._symbolic.series.series import Series

_GAUSSIAN = {
    (0, 1): r"\tfrac{1}{2} \textstyle\sum_i #_{ii} D_i",
    (0, 2): r"\tfrac{1}{8} \textstyle\sum_{ij} #_{iijj} D_i D_j",
    (1, 2): r"\textstyle\sum_{ij} (\tfrac{1}{2} #_{ij}^2 + #_i #_{ijj}) D_i D_j",
}
"""For the mean (0) or the variance (1), and the degree. The last is in JCGM 100, 5.1.2."""

_SKEWNESS = (
    r"+ \tfrac{1}{6} \textstyle\sum_i #_{iii} \langle \Delta_i^3 \rangle",
    r"+ \textstyle\sum_i #_i #_{ii} \langle \Delta_i^3 \rangle",
)
_KURTOSIS = (
    r"+ \tfrac{1}{24} \textstyle\sum_i #_{iiii} \kappa_i",
    r"+ \textstyle\sum_i (\tfrac{1}{4} #_{ii}^2 + \tfrac{1}{3} #_i #_{iii}) \kappa_i",
)
_ANY = (
    r"\sum_{|\mu| = ?} \frac{#_\mu}{\mu!} \langle \Delta^\mu \rangle",
    r"\sum_{|\mu| + |\nu| = ?} \frac{#_\mu #_\nu}{\mu!\, \nu!} "
    r"\operatorname{Cov}(\Delta^\mu, \Delta^\nu)",
)
MULTI_INDICES = (
    r"Here $\mu$ and $\nu$ count how often each input is taken, in a derivative and in a product "
    r"of the deviations $\Delta$ from the means."
)


def has_short_sums(series: Series) -> bool:
    """Whether the terms are single and double sums, as for independent inputs through order 2."""
    return series.order <= 2 and series.moments.independent


def higher_covariance(order: int) -> str:
    """Return the terms past the first degree in the covariance of two formulas f and g."""
    return _ANY[1].replace("?", rf"3, \dots, {2 * order}").replace("#", "f", 1).replace("#", "g")


def sum_for(series: Series, which: int, degree: int, letter: str) -> list[str]:
    """Return one degree of the mean (0) or the variance (1), in pieces."""
    if has_short_sums(series):
        pieces = [_GAUSSIAN[which, degree]]
        stated = series.moments.stated if degree == 2 else {}
        skewed = any(len(index) == 3 and x != sympy.S.Zero for index, x in stated.items())
        pieces += [_SKEWNESS[which]] * skewed + [_KURTOSIS[which]] * _has_fourth(series) * (
            degree == 2
        )
    else:
        pieces = [
            _ANY[which].replace("?", f"{2 * degree - 1}, {2 * degree}" if degree > 1 else "2")
        ]
    return [piece.replace("#", letter) for piece in pieces]


def _has_fourth(series: Series) -> bool:
    return any(len(index) == 4 for index in series.moments.stated)


def explanation(series: Series) -> str:
    """Say what the symbols of the sums mean."""
    if not has_short_sums(series):
        return MULTI_INDICES
    words = "The sums run over the inputs"
    if series.moments.stated:
        words += r"; $\Delta$ is a deviation from the mean"
    if _has_fourth(series):
        words += r", and $\kappa = \langle \Delta^4 \rangle - 3D^2$ is 0 for a Gaussian"
    return f"{words}."
