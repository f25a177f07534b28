"""What a series takes for granted, and the signs that its own numbers give of its failing."""

from collections.abc import Iterator

import sympy

from rodeprop._symbolic.series.series import Series
from rodeprop._symbolic.series.smoothness import WITHIN_REACH, Obstacle
from rodeprop._symbolic.typeset.document import Prose, listed, prose

_MOST_LISTED = 4


def nearest_obstacle(series: Series) -> Obstacle | None:
    """Return the nearest singularity that the inputs reach, as far as their numbers tell."""
    near = [x for x in series.obstacles if x.distance is not None and x.distance < WITHIN_REACH]
    return min(near, key=lambda x: x.distance or 0, default=None)


def nearness(obstacle: Obstacle) -> Prose:
    """Say how near a singularity is."""
    distance = f"{obstacle.distance:.2g}"
    unit = "standard deviation" + "s" * (distance != "1")
    return prose(f"the means are only @ {unit} from @", distance, obstacle.what)


def premises(series: Series) -> Iterator[Prose]:
    """Say what is assumed of the inputs that have no numbers."""
    unknown = [*dict.fromkeys(x.what for x in series.obstacles if x.distance is None)]
    if len(unknown) > _MOST_LISTED:
        unknown[_MOST_LISTED:] = ["every other such place"]
    if unknown:
        yield prose("The means are many standard deviations from @.", listed(unknown))
    if series.relative and not series.numerical_terms:
        yield prose("No mean is 0, since the variances are taken relative to the means.")


def warnings(series: Series) -> Iterator[Prose]:
    """Say what the numbers show to be amiss, short of integrating."""
    if obstacle := nearest_obstacle(series):
        yield prose("The series may fail: @.", nearness(obstacle))
    variances = [variance for _, variance in series.numerical_terms]
    if sympy.Add(*variances) < 0:
        yield prose("The series fails: its variance is negative.")
    elif len(variances) > 2 and abs(variances[-1]) > sum(variances[:-1]) / 2:
        yield prose("The series may fail: the last term of its variance rivals those before it.")
