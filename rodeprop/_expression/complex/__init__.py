"""Complex expressions, as pairs of real ones. No method or program ever meets a complex number."""
