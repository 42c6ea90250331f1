"""The phase tensor, which galvanic distortion does not change.

For Z = X + iY it is Φ = X⁻¹Y (Caldwell, Bibby and Brown, 2004). It is drawn as an ellipse: a
circle over a layered earth, with its axes along and across strike over a 2-D one, and skewed
over a 3-D one.
"""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray, IntArray
from tellurix_engine.data.table import IMPEDANCES, DataTable
from tellurix_engine.data.tensors import gather


@dataclass(frozen=True, eq=False)
class PhaseTensors:
    """One entry for each site and period with all four impedances, sorted by both.

    Nothing here depends on the axes in which the impedances are given.
    """

    site: IntArray
    period_s: FloatArray
    max_deg: FloatArray
    min_deg: FloatArray
    """The principal phases. The smaller is negative where a phase has left its quadrant."""
    azimuth_deg: FloatArray
    """Of the major axis, α − β, clockwise from north, in [0, 180)."""
    skew_deg: FloatArray
    """β, which is zero over a 1-D or 2-D earth."""
    relative_error: FloatArray
    """‖errors‖ / ‖Z‖ over the four elements; zero where the errors are not known."""

    @property
    def ellipticity(self) -> FloatArray:
        """(Φmax − Φmin) / (Φmax + Φmin), of the principal values and not of their angles."""
        major, minor = np.tan(np.radians([self.max_deg, self.min_deg]))
        return np.asarray((major - minor) / np.maximum(major + minor, 1e-12))


def skew_deg(z: ComplexArray) -> FloatArray:
    """Return |β|, up to 45°, of impedances [tensor][xx, xy, yx, yy]. X may be singular."""
    (a, b, c, d), (e, f, g, h) = z.real.T, z.imag.T
    xx, xy, yx, yy = d * e - b * g, d * f - b * h, a * g - c * e, a * h - c * f
    return np.asarray(np.degrees(np.arctan2(np.abs(xy - yx), np.abs(xx + yy))) / 2)


def phase_tensors(table: DataTable) -> PhaseTensors:
    """Return the phase tensor of every whole impedance tensor whose real part has an inverse."""
    z = gather(table, IMPEDANCES)
    size = np.linalg.norm(z.value, axis=1)
    used = z.complete & (np.abs(np.linalg.det(z.value.real.reshape(-1, 2, 2))) > 1e-9 * size**2)
    tensor = z.value[used].reshape(-1, 2, 2)
    xx, xy, yx, yy = np.linalg.solve(tensor.real, tensor.imag).reshape(-1, 4).T
    shear, trace = (xx - yy + 1j * (xy + yx)) / 2, (xx + yy + 1j * (xy - yx)) / 2
    alpha, beta = np.angle(shear, deg=True) / 2, np.angle(trace, deg=True) / 2
    return PhaseTensors(
        site=z.site[used],
        period_s=z.period_s[used],
        max_deg=np.degrees(np.arctan(abs(trace) + abs(shear))),
        min_deg=np.degrees(np.arctan(abs(trace) - abs(shear))),
        azimuth_deg=np.round(alpha - beta + z.rotation_deg[used], 9) % 180,
        skew_deg=beta,
        relative_error=np.linalg.norm(np.nan_to_num(z.error[used]), axis=1) / size[used],
    )
