"""An input with unequal uncertainties above and below."""
