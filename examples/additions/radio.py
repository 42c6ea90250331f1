"""A physics: plane waves on layers, with displacement currents.

At radio frequencies a layer conducts as σ + iωε. The wave is taken to come straight down.
"""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import MU_0, ComplexArray, FloatArray
from tellurix_engine.core.sounding import response
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.interface import Physics, Setup, SetupRequest
from tellurix_engine.physics.layered import physics as layers
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tellurix_engine.physics.section.rows import Rows

PERMITTIVITY_F_M = 10 * 8.8541878188e-12
_NOTE = "Displacement currents are included, with a relative permittivity of 10."
_CHANNELS = np.array([1, -1, 0])
"""Zxy, Zyx and Ty over layers whose impedance is 1."""


def impedance(models: FloatArray, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
    """Return Z as [model][frequency], and its slopes by each ln ρ and ln h, on a third axis."""
    count = (models.shape[1] + 1) // 2
    sigma = np.exp(-models.T[:count, :, None])
    admittivity = sigma + 1j * omega * PERMITTIVITY_F_M
    k = np.sqrt(1j * omega * MU_0 * admittivity)
    own, gain = 1j * omega * MU_0 / k, sigma / (2 * admittivity)  # gain is d ln(own) / d ln ρ.
    z = own[-1]
    slopes = np.zeros((models.shape[1], *z.shape), np.complex128)
    slopes[count - 1] = z * gain[-1]
    for j in reversed(range(count - 1)):
        kh = k[j] * np.exp(models[:, count + j, None])
        t = np.tanh(kh)
        share = own[j] * (1 - t**2) / (own[j] + z * t) ** 2
        top = own[j] * (z + own[j] * t) / (own[j] + z * t)
        slopes *= share * own[j]
        slopes[count + j] = share * (own[j] ** 2 - z**2) * kh
        slopes[j] = gain[j] * (top - z * share * own[j] - slopes[count + j])
        z = top
    return z, np.moveaxis(slopes, 0, -1)


class RadioSounding(LayeredSounding):
    """Keeps the usual sounding's observations, and answers them in its own way."""

    def respond(
        self, models: FloatArray, logarithmic: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        omega, row = 2 * np.pi / self.data.period_s, self.data.real_row
        z, slopes = impedance(models, omega)
        if logarithmic:  # The real or the imaginary part of ln(Z / √(ωμ₀)).
            part = np.where(self.logarithms.labels["kind"] == "phase", -1j, 1)
            values = (part * np.log(z / np.sqrt(omega * MU_0))[:, row]).real
            by_z = part / z[:, row]
        else:
            rows = Rows(self.data)
            answers = [rows.respond(np.outer(each, _CHANNELS)) for each in z]
            values = np.array([answer.predicted for answer in answers])
            by_z = np.array([answer.slopes @ _CHANNELS for answer in answers])
        return values, (by_z[:, :, None] * slopes[:, row]).real


def takes(data: DataTable) -> bool:
    """Take magnetotelluric data that reach above 100 kHz."""
    return len(data.magnetotelluric) == len(data) and bool((data.period_s < 1e-5).any())


def set_up(request: SetupRequest) -> Setup:
    setup = layers.set_up(request, RadioSounding)
    return replace(setup, notes=(*setup.notes, _NOTE))


def respond(model: Model, like: DataTable) -> FloatArray:
    if model.is_anisotropic:
        raise InputError("Radio frequencies are computed over isotropic layers only.")
    return response(RadioSounding(like), model)


PHYSICS = Physics("radio", "layers", set_up, respond, takes)
