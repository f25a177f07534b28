"""`wrap`: from a call with expressions among its arguments, to the nodes of its results."""
