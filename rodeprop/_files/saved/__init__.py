"""Expressions in saved files."""
