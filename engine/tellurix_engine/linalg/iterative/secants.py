"""The two loops of L-BFGS (Nocedal, 1980): an inverse Hessian corrected by earlier steps."""

from collections.abc import Iterable, Sequence

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.linalg.operators import Product

Secant = tuple[FloatArray, FloatArray]
"""A step, and the change that it made in the gradient."""


def with_known_part(secants: Iterable[Secant], known: Product) -> list[Secant]:
    """Add the product of a part of the Hessian that is known, and drop those that curve down."""
    whole = ((step, change + known(step)) for step, change in secants)
    return [(step, change) for step, change in whole if step @ change > 0]


def corrected(first_guess: Product, secants: Sequence[Secant], sides: FloatArray) -> FloatArray:
    """Apply the inverse to a vector, or to each column of a matrix."""
    left, shares = sides.copy(), []
    for s, y in reversed(secants):
        shares.append(s @ left / (s @ y))
        left -= np.multiply.outer(y, shares[-1])
    solved = first_guess(left)
    for (s, y), share in zip(secants, reversed(shares), strict=True):
        solved += np.multiply.outer(s, share - y @ solved / (s @ y))
    return solved
