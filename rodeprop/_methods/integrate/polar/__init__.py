"""Polar coordinates about the point at which a Gaussian vector's length and angle are singular."""
