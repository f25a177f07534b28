"""The functions of the normal distribution that SymPy lacks, or that a page writes by a letter."""

from typing import Any

import mpmath
import sympy

from rodeprop._namespaces import NUMPY
from rodeprop._normal_integrals import owen_in_mpmath


class Owen(sympy.Function):  # type: ignore[misc]
    """Owen(h, w) is T(h, 1) − T(h, 1 − w), in Owen's T function.

    That is the integral of exp(−h²(1 + t²)/2)/(2π(1 + t²)) over t from 1 − w to 1.
    """

    @classmethod
    def eval(cls, h: Any, width: Any) -> Any:
        return sympy.S.Zero if width == 0 else None

    def fdiff(self, argindex: int = 1) -> Any:
        h, start = self.args[0], 1 - self.args[1]
        if argindex == 2:
            return sympy.exp(-(h**2) * (1 + start**2) / 2) / (2 * sympy.pi * (1 + start**2))
        between = sympy.erf(h / sympy.sqrt(2)) - sympy.erf(h * start / sympy.sqrt(2))
        return -sympy.exp(-(h**2) / 2) * between / (2 * sympy.sqrt(2 * sympy.pi))

    def _eval_mpmath(self) -> Any:
        return self._imp_, self.args

    @staticmethod
    def _imp_(h: Any, width: Any) -> Any:
        """Give its value in numbers. `sympy.lambdify` looks for this name."""
        if isinstance(h, mpmath.mpf) or isinstance(width, mpmath.mpf):
            return owen_in_mpmath(mpmath.mp, mpmath.mpf(h), mpmath.mpf(width))
        return NUMPY.owen(h, width)

    def _latex(self, printer: Any) -> str:
        h, start = map(printer._print, (self.args[0], 1 - self.args[1]))
        return rf"\mathrm{{T}}\left({h}; {start}, 1\right)"


class Density(sympy.Function):  # type: ignore[misc]
    """The standard normal density φ, for display."""

    @classmethod
    def eval(cls, t: Any) -> Any:
        return cls(-t) if t.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> Any:
        return -self.args[0] * self

    def _latex(self, printer: Any) -> str:
        return rf"\varphi\left({printer._print(self.args[0])}\right)"


class Cumulative(sympy.Function):  # type: ignore[misc]
    """The standard normal distribution function Φ, for display."""

    def fdiff(self, argindex: int = 1) -> Any:
        return Density(self.args[0])

    def _latex(self, printer: Any) -> str:
        return rf"\Phi\left({printer._print(self.args[0])}\right)"


EXPLANATIONS = {
    Cumulative: r"Here $\varphi(t) = e^{-t^2/2}/\sqrt{2\pi}$ is the standard normal density, and "
    r"$\Phi(t)$ is its integral up to $t$.",
    Owen: r"Here $\mathrm{T}(k; a, b)$ is $T(k, b) - T(k, a)$ in Owen's function $T$: the integral "
    r"of $e^{-k^2 (1 + t^2)/2}/(2\pi (1 + t^2))$ over $t$ from $a$ to $b$.",
}
"""What a page says of them."""
