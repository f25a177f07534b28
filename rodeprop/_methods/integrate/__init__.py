"""Numerical integration, by several routes."""
