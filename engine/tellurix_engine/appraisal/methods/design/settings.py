"""What a survey is designed for: the settings of `design`, and their defaults worked out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tellurix_engine.appraisal.cell_groups import box_round
from tellurix_engine.appraisal.edits import EDITS_HELP, MAX_EDITS, Edit, apply_edits
from tellurix_engine.appraisal.methods.design.surveys import with_every_mode
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Inputs
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.planned import MAX_SITES, Period, Place, PlanSettings
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.regions import Region
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.dense.single_precision import DENSE_BYTES
from tellurix_engine.settings import advanced_setting, group, setting

_CANDIDATES, _BEYOND = 61, 0.25
_Length = Annotated[float, Field(ge=0.01, le=1e7)]


class DesignSettings(MethodSettings):
    """Settings of `design`."""

    mesh: MeshSettings = group()
    plan: PlanSettings = group()
    region: Region = setting(
        ...,
        "Region",
        "The target: a box [y0, y1, z0, z1] or a polygon [[y, z], ...], in metres.",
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
    correlation_m: tuple[_Length, _Length] | None = advanced_setting(
        None,
        "Prior correlation lengths",
        "[along, down]. By default, the region's width and height.",
        unit="m",
    )
    candidates_m: list[Place] = advanced_setting(
        [],
        "Candidate sites",
        f"Places along the profile to choose from. By default {_CANDIDATES}, evenly over the "
        "line and the region and a quarter further each way.",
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
    """Each cell's share of the region's area."""
    correlation_m: tuple[float, float]
    candidates_m: FloatArray
    sites_m: FloatArray
    min_distance_m: float

    def allowed(self, chosen: Sequence[int]) -> BoolArray:
        """Mark the candidates that keep their distance from the sites and the chosen ones."""
        taken = np.append(self.sites_m, self.candidates_m[list(chosen)])
        free = np.abs(self.candidates_m[:, None] - taken).min(axis=1) >= self.min_distance_m
        free[list(chosen)] = False
        return np.asarray(free)


def make_target(inputs: Inputs, settings: DesignSettings) -> DesignTarget:
    """Work out what to design for, or raise an `InputError`."""
    assert inputs.survey
    if inputs.survey.is_by_column:
        raise InputError(
            "Survey design plans magnetotelluric sites, and these data are airborne. To see what "
            "they resolve, use the method resolution."
        )
    data, geometry = inputs.survey.data, inputs.problem.geometry
    parameters, _ = apply_edits(settings.edits, inputs.parameters, geometry)
    inside = cells_in(settings.region, geometry)
    reals = len(with_every_mode(data, settings.data)[0].real_row)
    if 4 * reals * len(geometry) > DENSE_BYTES:
        raise InputError(
            f"The sensitivities of {reals:,} data to {len(geometry):,} cells need more than "
            f"{DENSE_BYTES / 1e9:g} GB. Use fewer sites or periods, or a coarser mesh."
        )
    first, last = box_round(inside, geometry).T
    left, right = box_round(np.ones_like(inside), geometry)[0]
    sites = np.unique(data.site_y_m)
    start, end = float(min(sites[0], first[0])), float(max(sites[-1], last[0]))
    even = start + (end - start) * np.linspace(-_BEYOND, 1 + _BEYOND, _CANDIDATES)
    even = even.round(1 - int(np.log10(even[1] - even[0]) // 1))
    candidates = np.unique(settings.candidates_m or even[(even > left) & (even < right)])
    if len(off := candidates[(candidates < left) | (candidates > right)]):
        raise InputError(
            f"The candidate at {off[0]:,.0f} m lies off the model, which spans {left:,.0f} to "
            f"{right:,.0f} m. Correct candidates_m."
        )
    distance = settings.min_distance_m
    if distance is None:
        distance = float(np.median(np.diff(sites if len(sites) > 1 else even))) / 4
    area = geometry.sizes_m.prod(axis=1) * inside
    width, height = settings.correlation_m or (last - first).tolist()
    brief = DesignTarget(
        parameters, area / area.sum(), (width, height), candidates, sites, distance
    )
    if settings.new_sites and not brief.allowed([]).any():
        raise InputError(
            f"Every candidate lies within {distance:,.0f} m of a site. Lower min_distance_m, or "
            "give other candidates_m."
        )
    return brief
