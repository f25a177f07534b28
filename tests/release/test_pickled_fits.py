"""Fits and a table that version 0.1.0 pickled, whose modules have since moved."""

import pickle
from pathlib import Path

import pytest

import rodeprop as rp


def test_fits_and_tables_load():
    stored = pickle.loads((Path(__file__).parent / "0.1.0" / "fits.pickle").read_bytes())
    assert rp.propagate(stored["line"].predict(5)).mean == pytest.approx(5.15)  # 1.04·5 − 0.05
    assert stored["angles"].sample_mean == pytest.approx(49.5)
    assert stored["angles"].density(49.5) > 0
    assert stored["table"]["a"].tolist() == [1, 2]
