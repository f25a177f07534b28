"""A function that can only be called: its calls, its differences, and its record."""
