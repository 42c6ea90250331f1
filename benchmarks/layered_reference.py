"""The plane-wave response of a layered earth in plain NumPy, as a reference for the kernels."""

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import MU_0, ComplexArray


def layered_impedance(
    thickness_m: ArrayLike, resistivity_ohm_m: ArrayLike, period_s: ArrayLike
) -> ComplexArray:
    """Return Zxy in ohms at the surface. The last resistivity is the half-space's.

    Wait's recursion, from the bottom up, written with decaying exponentials alone so that thick
    conductors cannot overflow.
    """
    induction = 2j * np.pi * MU_0 / np.asarray(period_s, dtype=np.float64)
    *layers, bottom = np.asarray(resistivity_ohm_m, dtype=np.float64)
    impedance = np.sqrt(induction * bottom)
    for rho, thickness in zip(layers[::-1], np.asarray(thickness_m)[::-1], strict=True):
        own = np.sqrt(induction * rho)
        reflected = (impedance - own) / (impedance + own) * np.exp(-2 * thickness * own / rho)
        impedance = own * (1 + reflected) / (1 - reflected)
    return np.asarray(impedance)
