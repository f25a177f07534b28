"""Documents and equations, in LaTeX and Markdown."""
