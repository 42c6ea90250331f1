"""What a recovery test buries: drawn bodies or a checkerboard, in a background."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tellurix_engine.appraisal.cell_groups import box_round, connected_groups
from tellurix_engine.appraisal.edits import EDITS_HELP, MAX_EDITS, Edit, apply_edits
from tellurix_engine.conventions import DECADE, FloatArray, IntArray
from tellurix_engine.core.method import Inputs
from tellurix_engine.core.problem import Geometry
from tellurix_engine.data.geography.arrays import usual_spacing_m
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.design import skin_depth_range_m, starting_level_ohm_m
from tellurix_engine.earth.meshing.sketch import sketch, starting_layers
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods.occam import SmoothestSettings
from tellurix_engine.settings import advanced_setting, group, setting

_NO_CHANGE = 1e-6


class RecoverySettings(SmoothestSettings):
    """Settings of `recovery`: those of the inversion, and what to bury."""

    volume_solver: BasisSettings = group()
    edits: list[Edit] = setting(
        [], "Bodies", f"{EDITS_HELP} With none, a checkerboard is used.", max_length=MAX_EDITS
    )
    background: Literal["model", "half-space"] = setting(
        "model", "Background", "What the bodies or the checkerboard are put into."
    )
    background_resistivity: float | None = advanced_setting(
        None,
        "Half-space resistivity",
        "Of a half-space background. By default, the survey's median apparent resistivity.",
        unit="Ωm",
        ge=1e-3,
        le=1e7,
    )
    checker_width_m: float | None = setting(
        None,
        "Checker width",
        "By default about three site spacings, and at least an eighth of the line or the array.",
        unit="m",
        ge=0.01,
        le=1e7,
    )
    checker_height_m: float | None = setting(
        None,
        "Height of the top row",
        "By default, a quarter of the width. Over layers, the rows span the depths that the data "
        "sense.",
        unit="m",
        ge=0.01,
        le=1e7,
    )
    checker_contrast: float = setting(
        0.5,
        "Checker contrast",
        "Checkers are in turn this much more conductive and more resistive than the background.",
        unit="decades",
        ge=0.01,
        le=3,
    )
    checker_rows: int = advanced_setting(4, "Checker rows", "From the top.", ge=1, le=20)
    checker_growth: float = advanced_setting(
        2.0,
        "Checker growth",
        "Each row is this many times as high as the one above. 1 makes them equal.",
        ge=1,
        le=10,
    )
    noise: float = advanced_setting(
        1.0,
        "Noise",
        "The RMS of the added noise, in units of the errors.",
        ge=0,
        le=100,
    )
    seed: int = advanced_setting(0, "Seed", "Decides the noise.", ge=0, le=2**31 - 1)


@dataclass(frozen=True, eq=False)
class Pattern:
    background: FloatArray
    parameters: FloatArray
    part: IntArray
    """For each parameter, its body or its row of checkers, from 0; −1 where nothing was put."""


def background_of(inputs: Inputs, settings: RecoverySettings) -> FloatArray:
    if settings.background == "model":
        return inputs.parameters
    assert inputs.survey
    if inputs.host:  # The layers round the volume stay as they are, so its cells must match them.
        if settings.background_resistivity:
            raise InputError(
                "This volume lies in a layered background of its own, which stands for the "
                "half-space. Leave background_resistivity out."
            )
        return inputs.host.background
    level = settings.background_resistivity or median_apparent_ohm_m(inputs.survey.data)
    return np.full(len(inputs.parameters), math.log(level))


def median_apparent_ohm_m(data: DataTable) -> float:
    """Return the half-space that an inversion of these data starts from by default."""
    usual = SmoothestSettings().mesh
    if len(data.direct_current):
        return float(starting_layers(data, usual).resistivity_ohm_m[0, 0])
    return starting_level_ohm_m(data, usual)


def make_pattern(inputs: Inputs, settings: RecoverySettings) -> Pattern:
    """Build the model to recover, or raise an `InputError` if it would test nothing."""
    assert inputs.survey
    if settings.max_iterations == 0:
        raise InputError("A recovery test has to invert. Set max_iterations above 0.")
    geometry, background = inputs.problem.geometry, background_of(inputs, settings)
    if settings.edits:
        parameters, _ = apply_edits(settings.edits, background, geometry)
        part = connected_groups(np.abs(parameters - background) > _NO_CHANGE, geometry)
        if part.max() < 0:
            raise InputError(
                "The edits leave the background as it is, so there is nothing to recover. Paint "
                "a body with another resistivity."
            )
    else:
        sign, part = _checkers(inputs.survey.data, geometry, settings)
        parameters = geometry.clip(background + sign * settings.checker_contrast * DECADE)
    if settings.constraints.locked_cells(geometry)[part >= 0].all():
        raise InputError(
            "Every changed cell lies in a locked region, where the inversion can recover nothing. "
            "Put the body elsewhere, or clear the setting locked."
        )
    return Pattern(background, parameters, part)


def _checkers(
    data: DataTable, geometry: Geometry, settings: RecoverySettings
) -> tuple[FloatArray, IntArray]:
    """Return each cell's sign and row, for a board centred under the sites."""
    if geometry.dimensions == 1:
        return _beds(data, geometry, settings)
    whole = box_round(np.ones(len(geometry), np.bool_), geometry)
    spacing, spans = _under_the_sites(data, len(geometry.axes) - 1)
    spans = spans.clip(whole[:-1, :1], whole[:-1, 1:])
    lengths, lateral, z = (
        np.ptp(spans, axis=1),
        geometry.centres_m[:, :-1],
        geometry.centres_m[:, -1],
    )
    longest = float(lengths.max()) or spacing
    least = 3 * max(spacing, float(geometry.sizes_m[:, :-1].min(axis=0).max()) / 2)
    width = settings.checker_width_m or longest / np.clip(round(longest / least), 2, 8)
    top = max(float(np.median([site.z_m for site in data.sites])), whole[-1, 0])
    height = settings.checker_height_m or max(width / 4, geometry.sizes_m[:, -1].min())
    counts = np.maximum(1, np.round(lengths / width))
    column = np.floor((lateral - spans.mean(axis=1)) / width + counts / 2).astype(np.int64)
    heights = height * settings.checker_growth ** np.arange(settings.checker_rows)
    row = np.searchsorted(top + np.cumsum(heights), z)
    on_board = ((column >= 0) & (column < counts)).all(axis=1) & (row < len(heights))
    if len(np.unique(column[on_board], axis=0)) < counts.prod() or not on_board[row == 0].any():
        raise InputError(
            f"Checkers {width:,.0f} m wide and {height:,.0f} m high are smaller than some of the "
            "model's cells. Raise checker_width_m or checker_height_m, which are in metres."
        )
    sign = np.where((row + column.sum(axis=1)) % 2, 1.0, -1.0)
    return sign * on_board, np.where(on_board, row, -1)


def _under_the_sites(data: DataTable, axes: int) -> tuple[float, FloatArray]:
    """Return the sites' spacing, and [axis][from, to] of the ground that they cover."""
    places = np.unique(data.site_places_m[:, -axes:], axis=0)
    if len(places) == 1:
        spacing = skin_depth_range_m(data)[1]
    else:
        spacing = usual_spacing_m(places) if axes > 1 else float(np.median(np.diff(places[:, 0])))
    ends = np.column_stack([places.min(axis=0), places.max(axis=0)])
    return spacing, ends + np.array([-0.5, 0.5]) * spacing


def _beds(
    data: DataTable, geometry: Geometry, settings: RecoverySettings
) -> tuple[FloatArray, IntArray]:
    """Return each layer's sign and row. By default the rows are equal in the logarithm of depth."""
    if height := settings.checker_height_m:
        bases = np.cumsum(height * settings.checker_growth ** np.arange(settings.checker_rows))
    else:
        sensed, _ = sketch(data)
        bases = np.geomspace(sensed[0], sensed[-1], settings.checker_rows + 1)[1:]
    row = np.searchsorted(bases, geometry.centres_m[:, -1])
    if not (row == 0).any():
        raise InputError(
            f"The top row, {bases[0]:,.0f} m high, is thinner than the model's first layer. Raise "
            "checker_height_m, which is in metres."
        )
    on_board = row < len(bases)
    return np.where(row % 2, 1.0, -1.0) * on_board, np.where(on_board, row, -1)
