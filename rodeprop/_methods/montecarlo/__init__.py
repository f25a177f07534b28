"""Random trials."""
