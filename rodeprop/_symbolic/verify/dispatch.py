"""`verify`: send a rule to the checks of rules, and a formula to those of derivations."""

from rodeprop._expression.node import Expr
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.deadline import checked_seconds
from rodeprop._symbolic.verification import Verification, verify_rules


def verify(rule: Expr | Rule | str | None = None, *, time_limit: float = 10.0) -> Verification:
    """Check rules against their own functions, with SymPy's integrals and series and with mpmath.

    Parameters
    ----------
    rule : Rule or str, optional
        A rule, the name of a registered one, or ``"dorozhovets"`` for the slope of `fit_line`.
        By default every registered rule is checked, and that slope.
    time_limit : float, optional
        The seconds of processor time after which a proof is given up as ``"unproved"``.

    Examples
    --------
    >>> rp.verify("cos").proved
    True
    >>> first_order = rp.Rule(
    ...     name="cube", function=lambda m, x: x**3, moments=lambda m, E, D: (E**3, 9 * E**4 * D)
    ... )
    >>> rp.verify(first_order).passed
    False
    """
    seconds = checked_seconds(time_limit)
    if isinstance(rule, Expr):
        raise NotImplementedError("verify does not yet take a formula")
    return verify_rules(rule, seconds)
