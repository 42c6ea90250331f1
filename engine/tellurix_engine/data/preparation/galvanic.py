"""Whether the sites of an array show galvanic distortion.

A body that the shortest periods sense changes both the amplitudes and the phases of a tensor. One
that is too small for them stretches and turns the amplitudes, and leaves the phases alone.
"""

import numpy as np

from tellurix_engine.data.table import IMPEDANCES, DataTable
from tellurix_engine.data.tensors import gather

_LEAST, _PER_PHASE, _PERIODS = 0.06, 2.0, 3


def evidence_of_distortion(table: DataTable) -> str | None:
    """Return the evidence, or `None` if there is none."""
    z = gather(table, IMPEDANCES)
    site, tensors = z.site[z.complete], z.value[z.complete].reshape(-1, 2, 2)
    is_short = np.arange(len(site)) - np.searchsorted(site, site) < _PERIODS
    site, tensors = site[is_short], tensors[is_short] @ [[0, -1], [1, 0]]
    trace = np.trace(tensors, axis1=1, axis2=2)
    if not (is_sound := np.abs(trace) > 0).any():
        return None
    # Over layers this is zero, and with distortion it is real.
    site, off = site[is_sound], tensors[is_sound] / trace[is_sound, None, None] * 2 - np.eye(2)
    means = np.array([off[site == each].mean(axis=0) for each in np.unique(site)])
    level, phase = (np.linalg.norm(part, axis=(1, 2)) / 2**0.5 for part in (means.real, means.imag))
    if np.median(level) < max(_LEAST, _PER_PHASE * float(np.median(phase))):
        return None
    return (
        f"at the shortest periods the tensors differ from those of layers by a median "
        f"{np.median(level):.0%} in amplitude, but by only {np.degrees(np.median(phase)):.1f}° in "
        "phase"
    )
