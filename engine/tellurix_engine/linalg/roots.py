"""The root of a cheap function. `scipy.optimize` would add a tenth to a command's start."""

from collections.abc import Callable


def root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Return where the function crosses zero between two ends at which its signs differ."""
    at_low, at_high = function(low), function(high)
    while high - low > tolerance:
        middle = (low + high) / 2
        if ((value := function(middle)) > 0) == (at_low > 0):
            low, at_low = middle, value
        else:
            high, at_high = middle, value
    return low + (high - low) * at_low / (at_low - at_high)
