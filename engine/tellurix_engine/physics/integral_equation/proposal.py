"""A background and a volume, proposed from the data."""

import math

import numpy as np
import scipy

from tellurix_engine.conventions import FloatArray, skin_depth_m
from tellurix_engine.data.geography.arrays import usual_spacing_m
from tellurix_engine.data.table import COILS, TIPPERS, DataTable
from tellurix_engine.earth.mesh import refuse_too_many
from tellurix_engine.earth.meshing.design import TYPICAL_OHM_M, skin_depth_range_m
from tellurix_engine.earth.meshing.volume_settings import VolumeSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.integral_equation.plane_waves import points_m
from tellurix_engine.physics.layered.sounding import LayeredSounding

_MAX_COLUMNS, _LAYERS, _GROWTH = 20, 8, 1.35
_MAX_THICKENING = 10_000
_ROWS_FITTED, _SMOOTHING = 600, 0.1
_WORTH_LAYERS = 0.8
"""Layers replace the half-space if they leave less than this share of its misfit."""
_LIMITS = np.log([0.1, 1e5])


def proposed(data: DataTable, settings: VolumeSettings) -> Model:
    """Return a volume filled with its background, designed from the data unless set."""
    level = settings.background_ohm_m
    plain = Model.layered([], [level]) if level else _fitted(data, np.zeros(0))[0]
    x, y, z = _edges(data, settings, float(plain.resistivity_ohm_m[0, 0]))
    return Model.of_background(x, y, z, plain if level else _background(data, z), data.frame)


def _edges(data: DataTable, settings: VolumeSettings, host_ohm_m: float) -> list[FloatArray]:
    places = np.unique(points_m(data)[:, :2], axis=0)
    span = np.ptp(places, axis=0)
    if data.has(*COILS).any():
        # The currents that a pair sees lie within a few flying heights.
        height = float(np.median(data.extra["altitude_m"] + data.extra["separation_m"]))
        width, margin, top = height / 2.5, height, 0.0
        bottom = min(4 * height, 1.5 * skin_depth_m(host_ohm_m, float(data.period_s.max())))
    else:
        shallow, deep = skin_depth_range_m(data)
        apart = usual_spacing_m(places) if len(places) > 1 else shallow
        width, margin = apart / 2, 1.5 * max(apart, span.max() / _MAX_COLUMNS)
        top, bottom = min(shallow, apart) / 2, min(deep, max(span.max(), 4 * apart))
    middle = places.min(axis=0) + span / 2
    box = np.array([*(middle[:, None] + np.outer(span / 2 + margin, [-1, 1])), [top, bottom]])
    if settings.volume_m:
        box = np.reshape(settings.volume_m, (3, 2))
    sides = box[:2, 1] - box[:2, 0]
    width = max(width, math.sqrt(sides.prod()) / _MAX_COLUMNS, sides.max() / (3 * _MAX_COLUMNS))
    columns, rows = np.maximum(np.round(sides / width), 1).astype(int).tolist()
    counts = settings.volume_cells or (columns, rows, _LAYERS)
    refuse_too_many(counts[::-1])
    edges = [np.linspace(a, b, count + 1) for (a, b), count in zip(box, counts, strict=True)]
    usual = 1.0 if settings.volume_m else _GROWTH ** (_LAYERS / counts[2])
    if (growth := settings.volume_growth or usual) > 1:
        if (counts[2] - 1) * math.log(growth) > math.log(_MAX_THICKENING):
            raise InputError(
                f"With volume_growth {growth:g}, the last of {counts[2]} layers is over "
                f"{_MAX_THICKENING:,} times as thick as the first. Lower it, or use fewer layers."
            )
        shares = growth ** np.arange(counts[2] + 1.0) - 1
        edges[2] = box[2, 0] + np.ptp(box[2]) * shares / shares[-1]
    return edges


def _background(data: DataTable, z_edges_m: FloatArray) -> Model:
    """Return a half-space, or layers that share the volume's edges and go on above and below."""
    top, bottom = z_edges_m[[0, -1]]
    shared = z_edges_m[:: math.ceil(len(z_edges_m) / (_LAYERS + 1))]
    depths = np.unique([0.0, top / 9, top / 3, *shared, *bottom * 2.0 ** np.arange(1, 5)])
    (plain, misfit), (layers, less) = _fitted(data, np.zeros(0)), _fitted(data, np.diff(depths))
    return layers if less < _WORTH_LAYERS * misfit else plain


def _fitted(data: DataTable, thickness_m: FloatArray) -> tuple[Model, float]:
    """Fit one smooth column to all sites, robustly, so that a body under a few hardly counts."""
    usable = np.flatnonzero(~data.has("Zxx", "Zyy", *TIPPERS))
    if not len(usable):
        return Model.layered([], [TYPICAL_OHM_M]), 1.0
    some = np.sort(np.random.default_rng(0).permutation(usable)[:_ROWS_FITTED])
    sounding, count = LayeredSounding(data.select(some)), len(thickness_m) + 1
    target = sounding.logarithms
    rough = np.diff(np.eye(count), axis=0) * _SMOOTHING * math.sqrt(len(target.values))

    def answers(logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = sounding.respond(np.append(logs, np.log(thickness_m))[None], True)
        residuals = np.append(-target.residuals(values[0]), rough @ logs)
        return residuals, np.vstack([slopes[0, :, :count] / target.errors[:, None], rough])

    def misfits(logs: FloatArray) -> FloatArray:
        return answers(logs)[0]

    def derivatives(logs: FloatArray) -> FloatArray:
        return answers(logs)[1]

    found = scipy.optimize.least_squares(
        misfits,
        np.full(count, math.log(TYPICAL_OHM_M)),
        derivatives,
        tuple(_LIMITS),
        loss="soft_l1",
        ftol=1e-4,
    )
    return Model.layered(thickness_m, [float(f"{v:.3g}") for v in np.exp(found.x)]), found.cost
