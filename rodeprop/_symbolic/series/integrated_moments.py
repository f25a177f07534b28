"""The moments of an input whose record does not state them, as one from SciPy, by integration."""

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import MethodError, RodepropError
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.printing import distribution
from rodeprop._methods.estimate import Estimate
from rodeprop._program.notes import named
from rodeprop._propagation.methods import choose_method

ACCURACY = 1e-6
"""The largest error of an integral that is accepted, as a share of its standard deviation."""


def integrated_moment(x: Input, order: int) -> float:
    """Return ⟨zᵏ⟩ for the input z in units of its deviation, and k = `order`.

    Integration needs a variance, so it is asked for that of a power half as high.
    """

    def integrated(formula: Expr) -> Estimate:
        try:
            found = choose_method("integrate")(compile_program([formula]))
            if not found.notes and found.error <= ACCURACY * found.variance**0.5:
                return found
        except RodepropError:
            pass
        raise MethodError(
            f"the series needs the moment of order {order} of {named(x)}, and integration finds "
            f"none for {distribution(x)}"
        )

    def mean_square(formula: Expr) -> float:
        found = integrated(formula)
        return float(found.variance + found.mean**2)

    z = (x - x._mean) / x._scale
    high, low = z ** ((order + 1) // 2), z ** (order // 2)
    if order % 2 == 0:
        return mean_square(high)
    return (mean_square(high + low) - mean_square(high - low)) / 4
