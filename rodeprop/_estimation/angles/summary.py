"""An `AngleFit` in words."""

import math
from typing import Any


def summary(fit: Any, turn: float) -> str:
    """Tabulate the estimates and both kinds of interval, rounded to suit the narrowest."""
    sign = "°" if fit.unit == "deg" else ""
    intervals = (fit.mean_interval, fit.median_interval, fit.mode_interval)
    narrowest = min((high - low) % turn or turn for low, high in intervals)
    places = max(0, 1 - math.floor(math.log10(narrowest / 4)))

    def angle(value: float) -> str:
        return f"{round(value, places) % turn:.{places}f}{sign}"

    def arc(ends: tuple[float, float]) -> str:
        if ends == (0, turn):
            return "the whole circle"
        low, high = (round(end, places) % turn for end in ends)
        return f"{angle(low)} to {angle(high)}" + f" through 0{sign}" * (low > high > 0)

    paper = fit.kuts_shengur
    rows = [
        ("", "estimate", f"{100 * fit.p:g} % interval", "Kuts–Shengur bounds"),
        ("mean", angle(fit.mean), arc(fit.mean_interval), arc(paper.mean_interval)),
        ("median", angle(fit.median), arc(fit.median_interval), arc(paper.median_interval)),
        ("mode", angle(fit.mode), arc(fit.mode_interval), arc(paper.mode_interval)),
        ("a reading", "", arc(fit.interval), arc(paper.interval)),
    ]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    table = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    scale = f", read to {fit.resolution:.3g}{sign}" if fit.resolution else ""
    test = "" if fit.p_value is None else f" (p = {fit.p_value:.2g})"
    return "\n".join(
        [
            f"{len(fit.values)} angles{' in radians' * (not sign)}{scale}: circular mean "
            f"{angle(fit.sample_mean)}, resultant length {fit.resultant_length:.4f}",
            *table,
            f"Johnson {fit.family} curve: chi-squared {fit.chi2:.3g} with {fit.dof} "
            f"degree{'s' * (fit.dof != 1)} of freedom{test}",
            f"Circular variance {fit.variance:.3g}, skewness {fit.skewness:.3g}, "
            f"kurtosis {fit.kurtosis:.3g}",
            *fit.notes,
        ]
    )
