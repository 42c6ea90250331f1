"""A mesh and a starting model for a profile, from its site spacing and its skin depths."""

import numpy as np

from tellurix_engine.conventions import FloatArray, skin_depth_m
from tellurix_engine.data.airborne_apparent import apparent_half_spaces
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.earth.mesh import Mesh, centres
from tellurix_engine.earth.meshing.grading import growing, nearest_gaps, subdivide
from tellurix_engine.earth.model import Model
from tellurix_engine.settings import Settings, advanced_setting

TYPICAL_OHM_M = 100.0
"""The resistivity that is assumed where the data give none."""

_SAME_PLACE_M = 0.5
_CORE_GROWTH, _PADDING_GROWTH, _DEEP_GROWTH = 1.3, 1.5, 1.24


class MeshSettings(Settings):
    """How to design the mesh and the starting half-space when no starting model is given."""

    start_resistivity: float | None = advanced_setting(
        None,
        "Starting resistivity",
        "The half-space to start from. By default, the median apparent resistivity.",
        unit="Ωm",
        ge=1e-3,
        le=1e7,
    )
    cells_between_sites: int = advanced_setting(
        4,
        "Cells between sites",
        "Columns from one site to the next; more where the spacing is uneven. In 3-D the "
        "default is 3.",
        ge=2,
        le=20,
    )
    first_layer_m: float | None = advanced_setting(
        None,
        "First layer",
        "Thickness of the top layer. By default, a sixth of the smallest skin depth, and at most "
        "the width of the narrowest column.",
        unit="m",
        ge=0.01,
        le=1e5,
    )
    layer_growth: float = advanced_setting(
        1.15,
        "Layer growth",
        "Each layer is this much thicker than the one above, down to the largest skin depth. "
        "In 3-D the default is 1.2.",
        ge=1.02,
        le=1.5,
    )


def skin_depth_range_m(data: DataTable) -> tuple[float, float]:
    """Return the smallest and the largest skin depth that the data sense, outliers apart."""
    site, period_s, rho = _apparent(data)
    depth = np.sqrt(rho * period_s) * skin_depth_m(1.0, 1.0)
    if is_flown := data.has(*COILS).all():
        depth = 2 * apparent_half_spaces(data)[1]
    by_site = [depth[site == index] for index in np.unique(site)]
    shallow = np.percentile([depths.min() for depths in by_site], 10)
    # A flight line's target is often its resistive stretch, where the coils see deepest.
    deep = np.percentile([depths.max() for depths in by_site], 90 if is_flown else 50)
    return float(shallow), float(deep)


def unseen_depth_m(data: DataTable) -> float:
    """Return the depth that the longest period hardly reaches. A designed mesh ends there."""
    typical = skin_depth_m(TYPICAL_OHM_M, float(data.period_s.max()))
    return max(2 * skin_depth_range_m(data)[1], 1.5 * typical)


def design_mesh(data: DataTable, settings: MeshSettings) -> Mesh:
    """Return a flat mesh with each site in the middle of a column of its own."""
    shallow, deep = skin_depth_range_m(data)
    sites = np.unique(data.site_y_m)
    sites = sites[np.diff(sites, prepend=-np.inf) > _SAME_PLACE_M]
    gaps = nearest_gaps(sites) if len(sites) > 1 else np.array([deep])
    if data.has(*COILS).all():  # Each sounding senses its own column alone, so none is padding.
        start, end = sites[0] - gaps[0] / 2, data.site_y_m.max() + gaps[-1] / 2
        # A conductor's depth is resolved to a few percent of its distance from the coils.
        away_m = float(np.median(data.extra["altitude_m"] + data.extra["separation_m"]))
        first = settings.first_layer_m or min(shallow / 4, away_m / 40)
        layers = growing(first, max(1.5 * deep, 8 * first), settings.layer_growth)
        return Mesh(np.r_[start, centres(sites), end], np.append(0.0, layers))
    widths = gaps / settings.cells_between_sites
    # A lone site's column is no wider than the cells that grow towards it from close sites.
    widths = (widths + np.log(_CORE_GROWTH) * np.abs(sites[:, None] - sites)).min(axis=1)
    own = np.column_stack([sites - widths / 2, sites + widths / 2])
    core = [own[0]]
    for index in range(1, len(sites)):
        ends = np.array([own[index - 1, 1], own[index, 0]])
        between = subdivide(ends, ends, widths[index - 1 : index + 1], _CORE_GROWTH)
        if len(between) < settings.cells_between_sites:
            between = np.linspace(ends[0], ends[1], settings.cells_between_sites)
        core += [between[1:], own[index, 1:]]
    edges = np.concatenate(core)

    bottom = unseen_depth_m(data)
    reach = max(bottom, float(np.ptp(sites)))
    left = edges[0] - _padding(widths[0], reach)[::-1]
    right = edges[-1] + _padding(widths[-1], reach)

    first = settings.first_layer_m or min(shallow / 6, float(widths.min()))
    upper = growing(first, max(deep, 8 * first), settings.layer_growth)
    next_layer = (upper[-1] - upper[-2]) * settings.layer_growth
    lower = upper[-1] + growing(next_layer, bottom - upper[-1], _DEEP_GROWTH)
    return Mesh(np.concatenate([left, edges, right]), np.concatenate([[0.0], upper, lower]))


def starting_model(data: DataTable, settings: MeshSettings) -> Model:
    """Return a half-space on a designed mesh."""
    level = starting_level_ohm_m(data, settings)
    return Model.uniform(design_mesh(data, settings), level, data.frame)


def starting_level_ohm_m(data: DataTable, settings: MeshSettings) -> float:
    return settings.start_resistivity or float(np.median(_apparent(data)[2]))


def _padding(width_m: float, reach_m: float) -> FloatArray:
    """Return two more columns like the site's own, then growing ones."""
    return np.concatenate([[width_m], width_m + growing(width_m, reach_m, _PADDING_GROWTH)])


def _apparent(data: DataTable) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return site, period and clipped apparent resistivity of every datum that has one."""
    if data.has(*COILS).all():
        return data.site.astype(float), data.period_s, apparent_half_spaces(data)[0]
    found = np.hstack([np.array([c.site, c.period_s, c.rho_ohm_m]) for c in curves(data).values()])
    site, period_s, rho = found[:, found[2] > 0]
    if not len(rho):
        return data.site.astype(float), data.period_s, np.full(len(data), TYPICAL_OHM_M)
    return site, period_s, np.clip(rho, 1e-2, 1e6)
