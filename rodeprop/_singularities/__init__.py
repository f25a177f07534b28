"""Where a formula is singular, and what may be left out of its distribution."""
