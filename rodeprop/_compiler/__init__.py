"""From expression graphs to programs."""
