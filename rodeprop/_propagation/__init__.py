"""The calls that run the methods on expressions: moments, covariances and intervals."""
