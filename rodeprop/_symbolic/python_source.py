"""A derivation as Python source."""


def python_source(*_: object) -> str:
    """Write a function that evaluates a derivation."""
    raise NotImplementedError
