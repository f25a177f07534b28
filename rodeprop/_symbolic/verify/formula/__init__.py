"""Checks of the moments of a whole formula. They share no algebra with `derive`."""
