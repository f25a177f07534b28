"""Moment rules: the record, the registry, and the formulas by family."""

from rodeprop._rules import registry as registry  # which also says how to pickle a rule
