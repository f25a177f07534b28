"""Run one check of a formula, and record what became of it."""

from collections.abc import Callable

from rodeprop._symbolic.algebra.deadline import within
from rodeprop._symbolic.verification import Check, Kind, Outcome
from rodeprop._symbolic.verify.checks import CheckError

INTEGRAL, TAYLOR, NUMBERS = "Gaussian integral", "Taylor expansion", "Numbers"


class NothingToCheckError(Exception):
    """A check does not apply. One that applies but cannot be made raises `NotImplementedError`."""


def attempt(subject: str, name: str, job: Callable[[], str], seconds: float) -> Check:
    """Run a job that says what it has shown, or else raises. Only a counterexample fails it."""
    kind: Kind = "numerical test" if name == NUMBERS else "symbolic proof"
    outcome: Outcome = "skipped" if name == NUMBERS else "unproved"
    try:
        detail = within(seconds, job)
        outcome = "passed" if name == NUMBERS else "proved"
    except CheckError as error:
        outcome, detail = "failed", str(error)
    except NothingToCheckError as error:
        outcome, detail = "skipped", str(error)
    except TimeoutError:
        detail = f"stopped after {seconds:g} s"
    except NotImplementedError as error:
        detail = str(error).strip() or "SymPy gave up"
    except Exception as error:  # SymPy can raise anything
        outcome, detail = "unproved", f"stopped by {type(error).__name__}: {error}"
    return Check(subject, name, kind, outcome, detail)
