"""The rules for functions that are made of straight pieces.

`m.pdf` and `m.cdf` are the standard normal density φ and distribution Φ. `m.tail` and
`m.capped_tail` are described in `_normal_integrals`.
"""

from rodeprop._rules.piecewise.absolute import ABS, SIGN
from rodeprop._rules.piecewise.clip import CLIP
from rodeprop._rules.piecewise.extremes import MAXIMUM, MINIMUM

__all__ = ["ABS", "CLIP", "MAXIMUM", "MINIMUM", "SIGN"]
