"""Formulas that change their form at parallel planes, however far out those are."""
