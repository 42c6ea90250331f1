"""Axes, signs and units, stated once. Formats and papers that differ are converted at the door.

* x is along strike (north before rotation), y along the profile, z down.
* Angles are in degrees, clockwise from north.
* Units are SI; impedance is E/H in ohms.
* Time goes as exp(+iωt), so Zxy (TE) lies in the first quadrant and Zyx (TM) in the third.
* An error is the standard deviation of the real part and of the imaginary part.
* Model parameters are natural logarithms of resistivity. A "decade" is a factor of ten.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
StrArray = NDArray[np.str_]
AnyArray = NDArray[Any]
Json = dict[str, Any]

MU_0 = 4e-7 * math.pi
DECADE = math.log(10.0)
OHM_PER_FIELD_UNIT = 1e3 * MU_0
"""An impedance in mV/km/nT times this is in ohms."""
HUBER_ERRORS = 2.0
"""In the robust misfit, residuals count as squares up to here, and grow linearly beyond. Gaussian
noise then has a misfit of 0.994."""


def apparent_resistivity(z_ohm: ArrayLike, period_s: ArrayLike) -> FloatArray:
    """Return |Z|² / (ω μ₀) in Ωm."""
    return np.asarray(np.abs(z_ohm) ** 2 * np.asarray(period_s) / (2 * np.pi * MU_0))


def skin_depth_m(resistivity_ohm_m: float, period_s: float) -> float:
    """Return the depth at which a plane wave in a half-space has fallen to 1/e."""
    return math.sqrt(resistivity_ohm_m * period_s / (math.pi * MU_0))
