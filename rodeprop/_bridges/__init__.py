"""To and from other libraries: pandas and uncertainties."""
