"""What a survey is designed for: the settings of `design`, and their defaults worked out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from tellurix_engine.appraisal.cell_groups import box_round
from tellurix_engine.appraisal.edits import EDITS_HELP, MAX_EDITS, Edit, apply_edits
from tellurix_engine.appraisal.methods.design.surveys import is_at_sea, with_every_mode
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Inputs
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.geography.arrays import usual_spacing_m
from tellurix_engine.data.planned import MAX_SITES, Period, Place, PlanSettings
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.regions import REGION_HELP, Region
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.dense.single_precision import DENSE_BYTES
from tellurix_engine.prose import listing
from tellurix_engine.settings import advanced_setting, group, setting

_CANDIDATES, _BEYOND = 61, 0.25
_ON_A_MAP, _BEYOND_ON_A_MAP = 64, 0.1
"""Fewer for their area, as each takes solves of its own, and nearer, as the padding is coarse."""
_Length = Annotated[float, Field(ge=0.01, le=1e7)]


class DesignSettings(MethodSettings):
    """Settings of `design`."""

    mesh: MeshSettings = group()
    plan: PlanSettings = group()
    volume_solver: BasisSettings = group()
    region: Region = setting(
        ...,
        "Region",
        f"The target. {REGION_HELP}",
        unit="m",
    )
    edits: list[Edit] = advanced_setting([], "Bodies", EDITS_HELP, max_length=MAX_EDITS)
    new_sites: int = setting(5, "Sites to add", "How many to rank.", ge=0, le=50)
    prior_decades: float = setting(
        0.5,
        "Prior uncertainty",
        "The standard deviation of each cell's resistivity before any data.",
        unit="decades",
        ge=0.01,
        le=3,
    )
    correlation_m: Annotated[tuple[_Length, ...], Field(min_length=2, max_length=3)] | None = (
        advanced_setting(
            None,
            "Prior correlation lengths",
            "[along, down], or in 3-D [x, y, down]. By default, the region's own sizes.",
            unit="m",
        )
    )
    candidates_m: list[Place | tuple[Place, Place]] = advanced_setting(
        [],
        "Candidate sites",
        f"Places along the profile to choose from. By default {_CANDIDATES}, evenly over the "
        "line and the region and a quarter further each way. In 3-D they are [[x, y], ...], and by "
        f"default a grid of about {_ON_A_MAP} over the array and the region.",
        unit="m",
        max_length=MAX_SITES,
    )
    min_distance_m: float | None = advanced_setting(
        None,
        "Least distance",
        "From a new site to any other. By default, a quarter of the median site spacing.",
        unit="m",
        ge=0,
    )
    band_edges_s: list[Period] = advanced_setting(
        [],
        "Band edges",
        "The periods at which one band ends and the next begins. By default, powers of ten.",
        unit="s",
        max_length=11,
    )


@dataclass(frozen=True, eq=False)
class DesignTarget:
    """The model, the target and the candidates, with every default worked out."""

    parameters: FloatArray
    weights: FloatArray
    """Each cell's share of the region's area or volume."""
    correlation_m: tuple[float, ...]
    candidates_m: FloatArray
    sites_m: FloatArray
    """Both are [place][(x,) y]."""
    min_distance_m: float

    def allowed(self, chosen: Sequence[int]) -> BoolArray:
        """Mark the candidates that keep their distance from the sites and the chosen ones."""
        taken = np.vstack([self.sites_m, self.candidates_m[list(chosen)]])
        free = cdist(self.candidates_m, taken).min(axis=1) >= self.min_distance_m
        free[list(chosen)] = False
        return np.asarray(free)


def make_target(inputs: Inputs, settings: DesignSettings) -> DesignTarget:
    """Work out what to design for, or raise an `InputError`."""
    assert inputs.survey
    if inputs.survey.is_by_column or len(inputs.survey.data.airborne):
        raise InputError(
            "Survey design plans magnetotelluric sites, and these data are airborne. To see what "
            "they resolve, use the method resolution."
        )
    data, geometry = inputs.survey.data, inputs.problem.geometry
    parameters, _ = apply_edits(settings.edits, inputs.parameters, geometry)
    inside = cells_in(settings.region, geometry)
    reals = len(with_every_mode(data, settings.data, geometry)[0].real_row)
    if not inputs.has_only_products and 4 * reals * len(geometry) > DENSE_BYTES:
        raise InputError(
            f"The sensitivities of {reals:,} data to {len(geometry):,} cells need more than "
            f"{DENSE_BYTES / 1e9:g} GB. Use fewer sites or periods, or a coarser mesh."
        )
    if "x" in geometry.axes and (plan := [k for k, v in settings.plan.to_json().items() if v]):
        raise InputError(f"Setting {plan[0]} plans a profile. Leave it out in 3-D.")
    region = box_round(inside, geometry)
    lengths = settings.correlation_m or tuple(np.ptp(region, axis=1).tolist())
    if len(lengths) != len(geometry.axes):
        raise InputError(
            f"Setting correlation_m needs a length for each of {listing(geometry.axes)} in this "
            f"model, and has {len(lengths)}."
        )
    sites = np.unique(data.site_places_m[:, 1 - len(geometry.axes) :], axis=0)
    even = _even(np.vstack([sites, region[:-1].T]))
    candidates = _candidates(inputs, settings, even)
    distance = settings.min_distance_m
    if distance is None:
        distance = _spacing_m(sites if len(sites) > 1 else even) / 4
    size = geometry.sizes_m.prod(axis=1) * inside
    brief = DesignTarget(parameters, size / size.sum(), lengths, candidates, sites, distance)
    if settings.new_sites and not brief.allowed([]).any():
        raise InputError(
            f"Every candidate lies within {distance:,.0f} m of a site. Lower min_distance_m, or "
            "give other candidates_m."
        )
    return brief


def _spacing_m(places_m: FloatArray) -> float:
    is_line = places_m.shape[1] == 1
    return float(np.median(np.diff(places_m[:, 0]))) if is_line else usual_spacing_m(places_m)


def _even(points_m: FloatArray) -> FloatArray:
    """Return round places, evenly over some points [point][(x,) y] and a little beyond them."""
    low, spans = points_m.min(axis=0), np.ptp(points_m, axis=0)
    counts, beyond = [_CANDIDATES], _BEYOND
    if len(spans) > 1:
        first = np.clip(round(math.sqrt(_ON_A_MAP * spans[0] / spans[1])), 3, _ON_A_MAP // 3)
        counts, beyond = [first, round(_ON_A_MAP / first)], _BEYOND_ON_A_MAP
    along = [
        start + span * np.linspace(-beyond, 1 + beyond, count)
        for start, span, count in zip(low, spans, counts, strict=True)
    ]
    along = [at.round(1 - int(np.log10(at[1] - at[0]) // 1)) for at in along]
    return np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, len(spans))


def _candidates(inputs: Inputs, settings: DesignSettings, even: FloatArray) -> FloatArray:
    """Return the given candidates, or else those of `even` that a site can stand on."""
    assert inputs.survey
    model, axes = inputs.problem.model(inputs.parameters), inputs.problem.geometry.axes[:-1]
    low, high = np.array([model.mesh.edges_by_axis[axis][[0, -1]] for axis in axes]).T
    if model.background:  # It goes on beyond the cells.
        low, high = low - np.inf, high + np.inf
    if not settings.candidates_m:
        even = even[((even > low) & (even < high)).all(axis=1)]
        if "x" in axes and not is_at_sea(inputs.survey.data.site_places_m, model).any():
            even = even[~is_at_sea(even, model)]
        return np.asarray(even)
    if any(np.size(place) != len(axes) for place in settings.candidates_m):
        form = "[x, y] on the map" if "x" in axes else "one distance along the profile"
        raise InputError(f"Each of candidates_m must be {form} for this model, in metres.")
    given = np.unique(np.reshape(np.array(settings.candidates_m), (-1, len(axes))), axis=0)
    for place, axis in np.argwhere((given < low) | (given > high)):
        named = f"{axes[axis]} = " if "x" in axes else ""
        raise InputError(
            f"The candidate at {named}{given[place, axis]:,.0f} m lies off the model, which spans "
            f"{low[axis]:,.0f} to {high[axis]:,.0f} m. Correct candidates_m."
        )
    return given
