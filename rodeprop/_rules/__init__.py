"""Moment rules: the record, the registry, and the formulas by family."""
