"""The errors and the warning that rodeprop raises."""

import sys
import warnings
from importlib import import_module
from types import FrameType
from typing import Any


class RodepropError(Exception):
    """The base of every error that rodeprop raises."""


class InputError(RodepropError, ValueError):
    """A value, formula, option or file cannot be used as given."""


class DomainError(RodepropError, ValueError):
    """A function or a rule was given values outside its domain."""


class RangeError(RodepropError, ValueError):
    """A mean or a variance does not fit in floating point."""


class UndefinedMomentsError(RodepropError, ValueError):
    """The result has no finite mean or variance."""


class MethodError(RodepropError, ValueError):
    """The named method does not apply to the formula, or would pass its limit on work."""


class OperationError(RodepropError, TypeError):
    """An operation is not defined for expressions, or would drop an uncertainty."""


class MissingExtraError(RodepropError, ImportError):
    """A feature needs an optional dependency that is not installed."""


class AccuracyWarning(UserWarning):
    """A result is not what its caller is likely to take it for."""


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` at the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "rodeprop":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, from rodeprop's extra '{extra}': "
            f'in a clone of rodeprop, run pip install ".[{extra}]"'
        ) from error
