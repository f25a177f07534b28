"""Seeded families of hard formulas, which together reach every route of integration."""

import zlib

import numpy as np

from tests.methods.oracle.variables import BOUNDED
from tests.methods.random_formulas import many_inputs as many
from tests.methods.random_formulas import surfaces, two_inputs
from tests.methods.random_formulas.surfaces import around
from tests.methods.random_formulas.trees import grown

_ON_A_SURFACE = {
    "removable": around(surfaces.REMOVABLE, scales=(-2.5, 0)),
    "jump": around(surfaces.JUMPS),
    "kink": around(surfaces.KINKS, scales=(-1.5, 0)),
    "edge": around(surfaces.EDGES),
    "straight_pole": surfaces.poles(surfaces.STRAIGHT),
}
FAMILIES = {
    "nested_ratio": two_inputs.nested_ratio,
    "textbook_ratio": two_inputs.textbook_ratio,
    "missed_pole": two_inputs.missed_pole,
    "mild_pole": two_inputs.mild_pole,
    "growth": two_inputs.growth,
    "precise": two_inputs.precise,
    **_ON_A_SURFACE,
    "curved_pole": surfaces.poles(surfaces.CURVED),
    "narrow": around(surfaces.NARROW, scales=(0.5, 5)),
    "three_way": surfaces.three_way,
    "other_kinds": around(
        surfaces.GENTLE, kinds=surfaces.OTHER_KINDS, shapes=[*surfaces.STRAIGHT, "x*y"]
    ),
    "tree": grown(["normal"]),
    "bounded_tree": grown(["normal", *BOUNDED]),
    "smooth_sum": many.overlapping(many.SMOOTH_PAIRS, ["normal", "normal", *BOUNDED]),
    "rough_sum": many.overlapping(many.ROUGH_PAIRS, ["normal"]),
    "ring_product": many.ring_product,
    "power_of_sum": many.power_of_sum,
    "radial": many.radial,
    "long_combination": many.lengthened(list(_ON_A_SURFACE.values())),
    "smooth_branches": many.branching(many.SMOOTH_JOINS),
    "rough_branches": many.branching(many.SMOOTH_JOINS + many.ROUGH_JOINS),
}


def case(family, seed):
    """Return the same case for the same family and seed, whatever other families there are."""
    return FAMILIES[family](np.random.default_rng([zlib.crc32(family.encode()), seed]))
