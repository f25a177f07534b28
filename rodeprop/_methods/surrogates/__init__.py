"""Stand a piecewise polynomial in for each black box, and count its misfit in the error."""
