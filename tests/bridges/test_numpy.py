"""NumPy calls on which users of other packages have reported failures."""

import numpy as np
import pytest

import rodeprop as rp


@pytest.mark.parametrize(
    ("build", "mean", "std"),
    [
        (lambda: np.exp(rp.normal(2, 0.3)), 7.72915854, 2.37191094),
        (lambda: np.mean(rp.normal([2, 4], [0.3, 0.4])), 3, 0.25),
        (lambda: np.mean(np.array([rp.normal(2, 0.3), rp.normal(4, 0.4)])), 3, 0.25),
        (lambda: np.nanmean(rp.normal([2, np.nan, 4], [0.3, 1, 0.4])), 3, 0.25),
        (lambda: np.nanmean(np.array([rp.normal(2, 0.3), np.nan, rp.normal(4, 0.4)])), 3, 0.25),
    ],
)
def test_reported_calls(build, mean, std):
    result = rp.propagate(build())
    assert (result.mean, result.std) == pytest.approx((mean, std), rel=1e-8)
    assert result.status == "exact"
