"""Uncertainty propagation without linearising.

>>> import rodeprop as rp
>>> print(rp.propagate(rp.cos(rp.measured(0, 0.2))))
0.980 ± 0.028
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

# The public names are listed once, in __init__.pyi; each module loads on first use.
if not _TYPE_CHECKING:
    __getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
