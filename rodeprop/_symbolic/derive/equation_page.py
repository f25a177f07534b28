"""The part of a series' page that states an equation, and how its roots are differentiated."""

from rodeprop._symbolic.series.implicit import Implicit
from rodeprop._symbolic.series.series import Series
from rodeprop._symbolic.typeset.document import Document, Math, Prose, listed, prose
from rodeprop._symbolic.typeset.layout import Equation, equation
from rodeprop._symbolic.typeset.printer import number

_DIGITS = 7


def write_equation(
    document: Document, series: Series, implicit: Implicit, parts: list[Equation]
) -> None:
    """State the equation, the `parts` that it is written in, and the implicit function theorem."""
    unknowns, one = implicit.unknowns, len(implicit.unknowns) == 1
    document.say(
        "Let @ be the root of" if one else "Let @ solve",
        listed(unknowns),
        lead="The equation." if one else "The equations.",
    )
    document.show(*(equation(x, series.definitions[x], "0") for x in implicit.residual_names()))
    if parts:
        document.say("where")
        document.show(*parts, packed=True)
    values = [series.numbers(x) for x in unknowns]
    at_means = prose("Each input stands for its mean.")
    if None not in values:
        pairs = zip(unknowns, values, strict=True)
        stated = (Math(f"{document.printer(x)} = {number(value, _DIGITS)}") for x, value in pairs)
        at_means = prose("At the means, @.", listed(stated))
    if implicit is series.calculus.equations[0]:
        at_means = prose("@ @", at_means, _theorem(document, implicit))
    document.say("@", at_means)


def _theorem(document: Document, implicit: Implicit) -> Prose:
    letter = document.printer(implicit.residual_names()[0]).partition("_")[0]
    if len(implicit.unknowns) > 1:
        column = ", ".join(map(document.printer, implicit.unknowns))
        return prose(
            "By the implicit function theorem, the slopes in an input @ are @, where @ is the "
            "matrix of the residuals' partial derivatives in the unknowns. Differentiating again "
            "gives the higher ones. Subscripts mark derivatives.",
            Math(r"\xi"),
            Math(rf"\partial ({column}) / \partial \xi = -J^{{-1}} {letter}_\xi"),
            Math("J"),
        )
    t = document.printer(implicit.unknowns[0])
    return prose(
        "By the implicit function theorem, its slope in an input @ is @, where the subscripts of "
        "@ mark partial derivatives. Differentiating again gives the higher ones.",
        Math(r"\xi"),
        Math(rf"\partial {t} / \partial \xi = -{letter}_\xi / {letter}_{{{t}}}"),
        Math(letter),
    )
