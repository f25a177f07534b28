"""Tables of SciPy's distributions, made from their densities alone.

SciPy's quantiles and moments are often found numerically, and are then slow, or lose their digits
in the tails. Its densities are nearly all in closed form, and their total of 1 checks a table.
"""
