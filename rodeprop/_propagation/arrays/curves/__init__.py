"""Curves: arrays whose many elements, the channels, rest on a few inputs, the parameters."""
