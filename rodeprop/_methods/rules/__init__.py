"""Rode's method: each step's rule in turn."""
