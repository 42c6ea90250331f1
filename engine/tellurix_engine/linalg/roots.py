"""The root of a function of one number."""

from collections.abc import Callable

from scipy.optimize import brentq


def root(function: Callable[[float], float], low: float, high: float, within: float) -> float:
    """Return a root between two ends at which the function has opposite signs."""
    # brentq leaves its function in a reference cycle, which would keep a Jacobian in memory.
    return float(brentq(lambda x, own: own(x), low, high, (function,), within))
