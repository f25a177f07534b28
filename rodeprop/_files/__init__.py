"""Tables and saved expressions."""
