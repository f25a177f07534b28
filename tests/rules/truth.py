"""The moments of the rules beyond Rode's, from textbook formulas and quadrature in mpmath.

Nothing here comes from rodeprop. The precision outlasts the formulas' cancellation.
"""

import mpmath

mp = mpmath.MPContext()
mp.dps = 60


def _cdf(t):
    return mp.ncdf(t) if abs(t) < 100 else mp.mpf(t > 0)


def _pdf(t):
    return mp.npdf(t) if abs(t) < 100 else mp.zero


def of_line_pieces(pieces, E, s):
    """Return the mean, the deviation and the mean slope of a function made of straight pieces.

    Each is (low, high, value at 0, slope). A tail may be 1e-300 beside s², hence the digits.
    """
    with mp.workdps(400 + 2 * abs(int(mp.log10(s)))):
        first = second = stein = 0
        for low, high, value, slope in pieces:
            a, b = (mp.mpf(low) - E) / s, (mp.mpf(high) - E) / s
            z0, z1 = _cdf(b) - _cdf(a), _pdf(a) - _pdf(b)
            z2 = z0 + (_pdf(a) and a * _pdf(a)) - (_pdf(b) and b * _pdf(b))
            c, k = value + slope * mp.mpf(E), slope * mp.mpf(s)  # the piece is c + k·z
            first, stein = first + c * z0 + k * z1, stein + c * z1 + k * z2
            second += c * c * z0 + 2 * c * k * z1 + k * k * z2
        return float(first), float(mp.sqrt(abs(second - first**2))), float(stein / s)


def clipped(low, high):
    """Return the pieces of clip(x, low, high). Either limit may be infinite."""
    flat = [(-mp.inf, low, low, 0), (high, mp.inf, high, 0)]
    return [(low, high, 0, 1), *(piece for piece in flat if mp.isfinite(piece[2]))]


def of_erf(E, s, function=mp.erf):
    """The variance is a bivariate normal probability, by Sheppard's integral over an angle."""
    E, D = mp.mpf(E), mp.mpf(s) ** 2
    q, top = E * E / (1 + 2 * D), mp.atan2(2 * D, mp.sqrt(1 + 4 * D))
    peak = 2 * q / (1 + mp.sin(top))
    with mp.workdps(25):
        area = mp.quad(
            lambda v: mp.exp(peak - 2 * q / (1 + mp.sin(v * top))),
            [0, 0.9, 1],
            method="gauss-legendre",
        )
    variance = 2 / mp.pi * top * area * mp.exp(-peak)
    return float(function(E / mp.sqrt(1 + 2 * D))), float(mp.sqrt(variance))


def of_exponentials(parity, E, s):
    """Return the moments of (exp(x) + parity·exp(−x))/2, from those of the lognormal."""
    with mp.workdps(700):
        E, D = mp.mpf(E), mp.mpf(s) ** 2
        mean = (mp.exp(E + D / 2) + parity * mp.exp(-E + D / 2)) / 2
        second = (mp.exp(2 * E + 2 * D) + mp.exp(-2 * E + 2 * D) + 2 * parity) / 4
        return float(mean), float(mp.sqrt(second - mean**2))
