"""Expression graphs: inputs, nodes, the one traversal, and formulas as text."""
