"""From data to inputs: readings, fits and angles."""
