"""Coverage intervals."""
