"""Powers and logarithms of a Gaussian whose zero is near, for whole arrays."""
