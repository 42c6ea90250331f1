"""The impedance tensor of anisotropic layers."""

import numpy as np

from tellurix_engine.conventions import MU_0, ComplexArray, FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.anisotropy.tensors import horizontal
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.section.rows import TENSOR, Rows


def layered_impedance(model: Model, period_s: FloatArray) -> ComplexArray:
    """Return Z as [period][2][2], for the first column of a model.

    The horizontal field obeys E″ = K² E, with K² = iωμ₀ / ρ as a 2 × 2 matrix. Y, for which
    E′ = −Y E, is carried up from the half-space by decaying exponentials alone, so nothing
    overflows.
    """
    induction = (2j * np.pi * MU_0 / period_s)[:, None]
    least, most, azimuth = horizontal(model.six[..., 0])
    c, s, unit = np.cos(azimuth), np.sin(azimuth), np.eye(2)
    axes = np.moveaxis(np.array([[c, s], [-s, c]]), -1, 0)
    wave = np.sqrt(induction / np.stack([least, most], axis=-1)[:, None])

    def on_axes(layer: int, values: ComplexArray) -> ComplexArray:
        return np.asarray(axes[layer].T * values[:, None] @ axes[layer])

    y = on_axes(-1, wave[-1])
    for layer, thickness in reversed(list(enumerate(model.thickness_m))):
        k, decay = on_axes(layer, wave[layer]), on_axes(layer, np.exp(-wave[layer] * thickness))
        reflected = decay @ np.linalg.solve(k + y, k - y) @ decay
        y = k @ (unit - reflected) @ np.linalg.inv(unit + reflected)
    return np.asarray(induction[..., None] * np.linalg.inv(y) @ np.array([[0, 1], [-1, 0]]))


def layered_response(model: Model, like: DataTable) -> FloatArray:
    """Return the real numbers of a table's rows, as if all its sites stood on these layers."""
    periods, period = np.unique(like.period_s, return_inverse=True)
    channels = np.zeros((len(like), TENSOR.size), dtype=np.complex128)
    channels[:, TENSOR[:2]] = layered_impedance(model, periods)[period]
    return Rows(like, TENSOR.size).respond(channels).predicted
