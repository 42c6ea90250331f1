"""From the three channels of a 2-D earth to the rows of a data table, with derivatives."""

from dataclasses import dataclass

import numpy as np

from engine.conventions import ComplexArray, FloatArray, apparent_resistivity
from engine.data.table import DataTable
from engine.physics.section.modes import TIPPER, Z_TE, Z_TM


@dataclass(frozen=True, eq=False)
class Response:
    """The real vector of predictions. A change in it is Re(slopes · d(channels))."""

    predicted: FloatArray
    slopes: ComplexArray
    """[real number][channel]."""


class Rows:
    """What each row of a table asks for, in its own axes."""

    def __init__(self, data: DataTable) -> None:
        self._data = data
        turned = data.rotation_deg - data.frame.strike_deg if data.frame else np.zeros(len(data))
        # Rounding makes right angles exact, so that a mode that has no part is not solved for.
        c, s = np.cos(np.radians(turned)).round(15), np.sin(np.radians(turned)).round(15)
        self._mix = np.zeros((len(data), 3))
        for components, shares in {
            ("Zxx",): {Z_TE: s * c, Z_TM: s * c},
            ("Zxy", "rho_xy", "phase_xy"): {Z_TE: c * c, Z_TM: -s * s},
            ("Zyx", "rho_yx", "phase_yx"): {Z_TE: -s * s, Z_TM: c * c},
            ("Zyy",): {Z_TE: -s * c, Z_TM: -s * c},
            ("Tx",): {TIPPER: s},
            ("Ty",): {TIPPER: c},
        }.items():
            rows = data.has(*components)
            for channel, share in shares.items():
                self._mix[rows, channel] = share[rows]
        self._det = data.has("Zdet", "rho_det", "phase_det")
        self._rho = data.has("rho_xy", "rho_yx", "rho_det")
        self._phase = data.has("phase_xy", "phase_yx", "phase_det")
        self._third_quadrant = data.has("phase_yx")[self._phase]
        self.needs = self._mix != 0
        """[row][channel]: whether the row depends on the channel."""
        self.needs[self._det, Z_TE] = self.needs[self._det, Z_TM] = True

    def respond(self, channels: ComplexArray) -> Response:
        """Answer every row, given the channels at its site and period as [row][channel]."""
        data, det, rho, phase = self._data, self._det, self._rho, self._phase
        slopes = self._mix.astype(np.complex128)
        value = (slopes * channels).sum(axis=1)

        value[det] = np.sqrt(-1j * channels[det, Z_TE] * -channels[det, Z_TM]) * np.sqrt(1j)
        for channel in (Z_TE, Z_TM):
            slopes[det, channel] = value[det] / (2 * channels[det, channel])

        apparent = apparent_resistivity(value[rho], data.period_s[rho])
        slopes[rho] *= (2 * apparent / value[rho])[:, None]
        value[rho] = apparent

        slopes[phase] *= (-1j * np.degrees(1.0) / value[phase])[:, None]
        middle = np.where(self._third_quadrant, -135.0, 45.0)
        value[phase] = middle + np.angle(value[phase] * np.exp(-1j * np.radians(middle)), deg=True)

        part = np.where(data.real_is_imag, -1j, 1)[:, None]
        return Response(data.to_reals(value), slopes[data.real_row] * part)
