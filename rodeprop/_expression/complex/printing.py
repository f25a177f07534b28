"""A complex expression as text that `parse` reads back, and in LaTeX."""

from rodeprop._expression import printing, typesetting
from rodeprop._expression.complex.algebra import Pair
from rodeprop._expression.node import PI, Expr, Shape, constant
from rodeprop._expression.walk import inputs_of

_TIGHT = ("input", "constant", "call", "take", "sum", "pow")  # as a factor, these need no brackets


def _signed(z: Pair) -> tuple[Expr, str, Expr]:
    """Return the real part, and the sign and the size of the imaginary one."""
    real, imag = z.filled()
    if type(imag._detail) is float and imag._detail < 0:
        return real, "-", constant(-imag._detail)
    return (real, "-", imag._args[0]) if imag._op == "neg" else (real, "+", imag)


def _joined(z: Pair, real: str, sign: str, imag: str) -> str:
    return f"{sign.strip('+')}{imag}" if z.real is None else f"{real} {sign} {imag}"


def text(z: Pair) -> str:
    """Write the formula of each part."""
    real, sign, imag = _signed(z)
    names = printing.labels(real, imag)
    first, second = (printing.text(part, names) for part in (real, imag))
    if type(imag._detail) is float and imag is not PI and second[0].isdigit():
        return _joined(z, first, sign, f"{second}j")
    tight = imag._op in _TIGHT and not (imag._op == "take" and imag._args[0]._op not in _TIGHT)
    return _joined(z, first, sign, f"1j*{second}" if tight else f"1j*({second})")


def representation(z: Pair, shape: Shape) -> str:
    """Write the formula with its shape and its inputs' values."""
    real, _, imag = _signed(z)
    values = printing.listed_inputs(inputs_of(real, imag), printing.labels(real, imag))
    return f"<complex Expr{f' of shape {shape}' * bool(shape)}: {text(z)}{values}>"


def latex(z: Pair) -> str:
    """Typeset the formula of each part."""
    real, sign, imag = _signed(z)
    names = printing.labels(real, imag)
    first, second = (typesetting.latex(part, names) for part in (real, imag))
    loose = imag._op in ("add", "sub") or second.startswith("-") or second[0].isdigit()
    second = rf"\left({second}\right)" if loose else second
    return _joined(z, first, sign, rf"\mathrm{{j}}\,{second}")
