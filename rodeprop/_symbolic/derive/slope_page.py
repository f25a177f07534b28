"""The proof of Dorozhovets's slope, written out."""

import sympy

from rodeprop._rules import slopes
from rodeprop._symbolic.algebra.namespace import SYMPY
from rodeprop._symbolic.typeset.document import Document
from rodeprop._symbolic.typeset.layout import equation
from rodeprop._symbolic.verification import verify_rules
from rodeprop._symbolic.verify import slope_proof
from rodeprop._symbolic.verify.slope_proof import SXX, SYY, UX, UY, C

_CONDITIONS = {
    "direct": "With $u_x = 0$ it is the direct regression of $y$ on $x$,",
    "inverse": "With $u_y = 0$ it is the inverse regression,",
    "geometric": r"With $u_x/\sqrt{S_{xx}} = u_y/\sqrt{S_{yy}}$ it is their geometric mean,",
    "orthogonal": "With $u_x/u_y = |a|$ it is the orthogonal regression. For $S_{yy} > S_{xx}$, "
    "and with $d = S_{yy} - S_{xx}$, that is computed as",
}


def slope_page() -> Document:
    """Show that equation 13 minimises the objective, and what it reduces to."""
    a, sxy = sympy.symbols("a sxy", real=True, nonzero=True)
    d = sympy.Symbol("d", positive=True)
    names = {SXX: "S_{xx}", SYY: "S_{yy}", sxy: "S_{xy}", UX: "u_x", UY: "u_y"}
    document = Document(names)
    document.title("A straight line with uncertainty in both variables")
    document.say(
        "The points have central second moments $S_{xx}$, $S_{yy}$ and $S_{xy} \\ne 0$, and each "
        "has the standard uncertainties $u_x$ and $u_y$. Dorozhovets's line passes through their "
        "centroid, with the slope $a$ that minimises"
    )
    document.show(equation("F(a)", slopes.objective(SYMPY, a, SXX, SYY, sxy, UX, UY)))
    document.heading("The minimum")
    document.say(
        "Take rising data, with $S_{xy} = c > 0$; falling data are their mirror image. His "
        "equation 13 is then"
    )
    document.show(equation("a^*", slope_proof.best_slope()))
    wrong_sign, right_sign = slope_proof.excesses()
    document.say(r"A falling slope never does better than its mirror image, since for $b \ge 0$")
    document.show(equation("F(-b) - F(b)", wrong_sign))
    document.say("For a rising slope, the excess over $F(a^*)$ factors as")
    document.show(equation("F(b) - F(a^*)", right_sign))
    document.say(
        "The denominator is positive and the numerator is a square, which vanishes only at "
        "$b = a^*$. So $a^*$ is the one global minimum."
    )
    document.heading("The classical slopes")
    for name, slope in slopes.SPECIAL_SLOPES.items():
        document.say(_CONDITIONS[name])
        syy = SXX + d if name == "orthogonal" else SYY
        document.show(equation("a^*", slope(SYMPY, SXX, syy, C)))
    document.heading("Checks")
    document.say(
        "SymPy has made each step on the definitions that run, for both signs of $S_{xy}$."
    )
    checks = verify_rules(slope_proof.NAME)
    document.table(("Check", "Kind", "Outcome"), *((c.name, c.kind, c.outcome) for c in checks))
    document.say("@.", slopes.SOURCE, lead="Source.")
    return document
