"""Rode's rules for the square and the square root."""

from rodeprop._rules.powers.sqrt import SQRT
from rodeprop._rules.powers.square import SQUARE

__all__ = ["SQRT", "SQUARE"]
