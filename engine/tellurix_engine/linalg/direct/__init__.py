"""Direct sparse solvers."""
