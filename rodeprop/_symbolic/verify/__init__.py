"""The checks that `verify` runs."""
