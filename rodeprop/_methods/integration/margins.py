"""The safety margins that turn an estimate of the error into a bound.

Each has a formula in the tests whose bound fails without it.
"""

NEXT_ORDER = 2.0
"""Times the change from raising a rule's order. Where the error only halves with each order, the
changes still to come add up to as much again."""

SETTLING = 3.0
"""Times the last difference between estimates that settle, for the differences still to come."""

CHANCE_AGREEMENT = 0.01
"""Two orders can agree by chance, so take at least this share of the previous difference."""

NOT_SETTLING = 10.0
"""Times the larger of the last two differences, when they do not shrink."""

MILD_POLE = 4.0
"""Beside a pole that leaves the variance finite, successive estimates differ by less than they are
wrong. The error grows by this factor times s/(1 − s), for a pole of severity s."""

BESIDE_NODES = 0.05
"""The share of an unresolved box that lies between its side and its nodes, where a jump or an edge
is seen by no order."""

HIDDEN_PEAK = 10.0
"""A narrow peak, or the far side of a jump, may have the probability of this many points, and
still be hit by none."""

IGNORED_SINGULARITY = 4.0
"""Times the share of the variance that lies behind a singularity too far out to get a mesh. That
share is seen only along a few rays."""

STANDARD_ERRORS = 6.0
"""Sobol's scramblings are few, and their estimates have heavy tails."""

MISSED_BY_ALL = 100.0
"""An event rarer than one Sobol point may be missed by every scrambling. Take it to hold this many
times the variance, for its probability."""

FAR_TAILS = 8.0
"""Times the probability past the end of each axis and the square of the result's range within it,
for the variance that lies out there."""

PAST_END_NODES = 8.0
"""Times the variance on the outermost tanh-sinh nodes, for what lies between them and a singular
end."""

ROUNDING_ELSEWHERE = 2.0
"""Times the bound on rounding at one typical point, for the points where it is greater."""

SUMMATION = 64.0
"""The units of rounding that a rule's nodes, weights and long sums may put into a variance."""

CONDENSATION = 8.0
"""Times the rounding of the formula, which folding meets again at each Gauss rule that it makes."""

ILLEGIBLE = 10.0
"""How many spreads from the centre a value may lie, where rounding has left no digit of it."""

FOLDED_MESH = 1e-10
"""Unresolved."""
