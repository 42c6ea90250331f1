"""Estimate the scaling of coaxial channels from the data, for the user to confirm."""

from collections.abc import Sequence

import numpy as np

from tellurix_engine.conventions import ComplexArray
from tellurix_engine.io.airborne.settings import SCALINGS, Channel

_NEAR = 1.6
"""A ratio within this factor of a scaling's own supports it; the next scaling is 4 times away."""
_REACH = 1.5
"""Coplanar values are extrapolated by at most this factor in frequency."""


def likelier_scaling(channels: Sequence[Channel], values: ComplexArray) -> tuple[str | None, str]:
    """Return the scaling that fits values [sounding][channel], if one does, and the evidence.

    Over layers a coaxial pair reads −¼ of a coplanar one of the same frequency and separation.
    """
    coils = np.array([channel.coils for channel in channels])
    log_hz = np.log([channel.frequency_hz or np.nan for channel in channels])
    values = values / np.array([channel.separation_m or np.nan for channel in channels]) ** 3
    flat = np.flatnonzero(coils == "coplanar")
    flat, ratios = flat[np.argsort(log_hz[flat])], []
    for at in np.flatnonzero(coils == "coaxial") if len(flat) else ():
        if abs(log_hz[at] - np.clip(log_hz[at], *log_hz[flat[[0, -1]]])) < np.log(_REACH):
            share = np.array(
                [np.interp(log_hz[at], log_hz[flat], one) for one in np.eye(len(flat))]
            )
            like = np.exp(np.log(values[:, flat[share > 0]]) @ share[share > 0])
            ratios += (values[:, at] / like).real.tolist()
    if not np.isfinite(ratios).any():
        own = values[:, coils == "coaxial"]
        if (own.imag < 0).sum() > (own.imag > 0).sum():
            return "signed", "The coaxial values are negative."
        return None, "No coplanar channel is near enough in frequency to compare them with."
    ratio = float(np.median(np.compress(np.isfinite(ratios), ratios)))
    evidence = (
        f"The coaxial values are {ratio:.2f} times those of a coplanar pair of the same frequency "
        "and separation; over layers signed gives −0.25, positive 0.25 and scaled 1."
    )
    fitting = (name for name, times in SCALINGS.items() if 1 / _NEAR < -4 * ratio / times < _NEAR)
    return next(fitting, None), evidence
