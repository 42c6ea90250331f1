"""The root of a function that holds large arrays."""

from collections.abc import Callable

from scipy.optimize import brentq


def root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Return where the function crosses zero between two ends at which its signs differ.

    SciPy leaves the function that it is given in a reference cycle. Passed as an argument, this
    one is released at once, and with it any Jacobian that it holds.
    """
    return float(brentq(lambda x, f: f(x), low, high, args=(function,), xtol=tolerance))
