"""Array expressions, brought to elementwise programs that any method can run."""
