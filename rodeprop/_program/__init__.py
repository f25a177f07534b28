"""The normal form of a formula, and the ways to evaluate it."""
