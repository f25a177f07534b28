"""NumPy's functions on expressions.

One that is not listed raises, and so drops no uncertainty. Each that is listed has NumPy's own
parameters, and honours or refuses every one of them.

To add one, decorate it with `table.implements` in any module of this package; all are loaded
before the first call.
"""

from rodeprop._expression.dispatch.protocol import call_function as call_function
from rodeprop._expression.dispatch.protocol import call_ufunc as call_ufunc
