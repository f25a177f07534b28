"""The namespace in which a rule comes out as a page prints it, with Φ and φ."""

from types import SimpleNamespace

import sympy

from rodeprop._namespaces import Namespace
from rodeprop._rules.joint import JointRule
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.gaussian import X
from rodeprop._symbolic.algebra.namespace import SYMPY
from rodeprop._symbolic.algebra.special import Cumulative, Density

_LETTERS = vars(SYMPY) | {"cdf": Cumulative, "pdf": Density}
_WITH_ERF = SimpleNamespace(**_LETTERS)
_WITHOUT_ERF = SimpleNamespace(
    **_LETTERS | {"erf": lambda x: 2 * Cumulative(sympy.sqrt(2) * x) - 1}
)


def notation_for(rule: Rule | JointRule) -> Namespace:
    """Write erf as Φ too, unless erf is what the rule is about."""
    about_erf = isinstance(rule, Rule) and rule.function(SYMPY, X).has(sympy.erf)
    return _WITH_ERF if about_erf else _WITHOUT_ERF
