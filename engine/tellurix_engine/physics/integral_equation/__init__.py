"""The 3-D solver: an integral equation on a box of cells in layers. See docs/integral-equation-solver.md."""
