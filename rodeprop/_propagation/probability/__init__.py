"""The probability that a condition holds."""
