"""The GUM's law of propagation."""
