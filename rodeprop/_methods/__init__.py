"""The methods that turn an expression into moments."""
