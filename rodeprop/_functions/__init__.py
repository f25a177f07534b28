"""The functions of a formula: one record for each, and the registry of them."""
