"""Geometric multigrid for seven-point operators on a tensor grid, eight systems at a time.

The operator is a network of resistors: (N u)ₙ = Σ link (uₙ − neighbour) + i ω massₙ uₙ. Arrays are
[y][z][x] with a ring of zeros round the unknowns, and a link into the ring ties a node to zero.
"""
