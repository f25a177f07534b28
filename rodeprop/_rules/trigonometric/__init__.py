"""Rode's rules for cos and arccos, and their quarter turns sin and arcsin."""

from rodeprop._rules.trigonometric.arccos import ARCCOS
from rodeprop._rules.trigonometric.cos import COS
from rodeprop._rules.trigonometric.quarter_turns import ARCSIN, SIN

__all__ = ["ARCCOS", "ARCSIN", "COS", "SIN"]
