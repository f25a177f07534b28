"""A formula for each row of a table, and writing the results."""
