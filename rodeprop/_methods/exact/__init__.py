"""The closed form of a whole formula."""
