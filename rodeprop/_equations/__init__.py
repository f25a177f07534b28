"""`solve`: the root of an equation, as a function of the equation's parameters."""
