"""From the channels of a 2-D earth to the rows of a data table, with derivatives."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray, apparent_resistivity
from tellurix_engine.data.table import DataTable
from tellurix_engine.physics.section.modes import TIPPER, Z_TE, Z_TM

TENSOR = np.array([[3, Z_TE], [Z_TM, 4], [5, TIPPER]])
"""The channels of [[Zxx, Zxy], [Zyx, Zyy], [Tx, Ty]]. An isotropic earth has the first three."""


@dataclass(frozen=True, eq=False)
class Response:
    """The real vector of predictions. A change in it is Re(slopes · d(channels))."""

    predicted: FloatArray
    slopes: ComplexArray
    """[real number][channel]."""


class Rows:
    """The map from the channels to each row's component, in the row's own axes."""

    def __init__(self, data: DataTable, channels: int = 3) -> None:
        self._data = data
        axes_deg = data.frame.strike_deg if data.frame else data.axes_deg
        turned = np.zeros(len(data)) if axes_deg is None else data.rotation_deg - axes_deg
        # Rounding makes right angles exact, so that a mode that has no part is not solved for.
        c, s = np.cos(np.radians(turned)).round(15), np.sin(np.radians(turned)).round(15)
        x, y, z = (
            np.column_stack(v) for v in ((c, s, 0 * c), (-s, c, 0 * c), (0 * c, 0 * c, c**0))
        )
        mix = np.zeros((len(data), TENSOR.size))
        for components, (field, magnetic) in {
            ("Zxx",): (x, x),
            ("Zxy", "rho_xy", "phase_xy"): (x, y),
            ("Zyx", "rho_yx", "phase_yx"): (y, x),
            ("Zyy",): (y, y),
            ("Tx",): (z, x),
            ("Ty",): (z, y),
        }.items():
            rows = np.flatnonzero(data.has(*components))
            mix[rows[:, None, None], TENSOR] = field[rows, :, None] * magnetic[rows, None, :2]
        self._mix = mix[:, :channels]
        self._det = data.has("Zdet", "rho_det", "phase_det")
        self._rho = data.has("rho_xy", "rho_yx", "rho_det")
        self._phase = data.has("phase_xy", "phase_yx", "phase_det")
        self._third_quadrant = data.has("phase_yx")[self._phase]
        self.needs = self._mix != 0
        """[row][channel]: whether the row depends on the channel."""
        self.needs[self._det] = np.isin(np.arange(channels), TENSOR[:2])

    def respond(self, channels: ComplexArray) -> Response:
        """Predict every row from the channels at its site and period, given as [row][channel]."""
        data, det, rho, phase = self._data, self._det, self._rho, self._phase
        slopes = self._mix.astype(np.complex128)
        value = (slopes * channels).sum(axis=1)

        whole = np.pad(channels[det], ((0, 0), (0, TENSOR.size - channels.shape[1])))
        (xx, xy), (yx, yy) = whole.T[TENSOR[:2]]
        value[det] = np.sqrt(-1j * (xx * yy - xy * yx)) * np.sqrt(1j)
        whole.T[TENSOR] = np.array([[yy, -yx], [-xy, xx], [0 * xx, 0 * xx]]) / (2 * value[det])
        slopes[det] = whole[:, : channels.shape[1]]

        apparent = apparent_resistivity(value[rho], data.period_s[rho])
        slopes[rho] *= (2 * apparent / value[rho])[:, None]
        value[rho] = apparent

        slopes[phase] *= (-1j * np.degrees(1.0) / value[phase])[:, None]
        middle = np.where(self._third_quadrant, -135.0, 45.0)
        value[phase] = middle + np.angle(value[phase] * np.exp(-1j * np.radians(middle)), deg=True)

        slopes[data.is_logarithm] /= value[data.is_logarithm, None]
        part = np.where(data.real_is_imag, -1j, 1)[:, None]
        return Response(data.to_reals(value), slopes[data.real_row] * part)
