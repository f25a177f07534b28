"""The steps and the pages of a derivation."""
