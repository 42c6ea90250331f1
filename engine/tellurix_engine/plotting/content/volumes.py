"""What every picture of a 3-D result agrees on, in the browser and in files.

A map has x upward and y to the right, as north and east are.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, contains, corners
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.prose import KILOMETRES, METRES, Unit, plain

X, Y, Z = range(3)
Cell = tuple[int, int, int]
"""Its number along x, y and z."""
PLANES = {Z: (Y, X), X: (Y, Z), Y: (X, Z)}
"""By the axis that a plane cuts: its axes across the picture, and up or down it."""
RESISTIVITY = "Resistivity (Ωm)"
_METRES_BELOW, _SHALLOW_M = 2000, 300


@dataclass(frozen=True, eq=False)
class Field:
    """A value for each cell, [z][y][x], and its colours."""

    title: str
    values: FloatArray
    label: str
    palette: list[str]
    low: float
    high: float
    is_log: bool = False
    meaning: str = ""

    def shade(self, values: FloatArray) -> FloatArray:
        """Return where values lie on the scale, from 0 to 1."""
        held, ends = np.clip(values, self.low, self.high), np.array([self.low, self.high])
        held, ends = (np.log(held), np.log(ends)) if self.is_log else (held, ends)
        return np.asarray((held - ends[0]) / (ends[1] - ends[0]))

    def between(self, low: float | None, high: float | None) -> "Field":
        """Return it with other ends to its colours. One that is blank or impossible stays."""
        least = 0 if self.is_log else -math.inf
        low, high = sorted(
            new if new is not None and least < new < math.inf else old
            for new, old in ((low, self.low), (high, self.high))
        )
        return replace(self, low=low, high=max(high, low + 0.1 * abs(low) + 1e-30))

    def plane(self, axis: int, number: int) -> FloatArray:
        """Return one layer of cells, as [up or down the picture][across it]."""
        values = np.take(self.values, number, axis=2 - axis)
        return np.asarray(values.T if axis == Z else values)


def unit_of(model: Model) -> Unit:
    """Return kilometres, or metres for a small or a shallow volume."""
    is_small = max(np.ptp(edges) for edges in model.mesh.edges_m) < _METRES_BELOW
    return METRES if is_small or model.mesh.edges_m[Z][-1] < _SHALLOW_M else KILOMETRES


def volume_of(model: Model) -> Model:
    assert model.is_volume
    return model


def axis_labels(model: Model) -> list[str]:
    """Name x, y and z, with the azimuths of the first two if those are known."""
    unit = unit_of(model).name
    if model.frame is None:
        return [f"x ({unit})", f"y ({unit})", f"Depth ({unit})"]
    azimuths = (round(model.frame.strike_deg + turn) % 360 for turn in (0, 90))
    compass = {0: "north", 90: "east", 180: "south", 270: "west"}
    x, y = (compass.get(azimuth, f"towards {azimuth}°") for azimuth in azimuths)
    return [f"x, {x} ({unit})", f"y, {y} ({unit})", f"Depth ({unit})"]


def plane_title(model: Model, axis: int, number: int) -> str:
    unit, (low, high) = unit_of(model), model.mesh.edges_m[axis][number : number + 2]
    low, high, middle = (_round(at, high - low) for at in (low, high, (low + high) / 2))
    if axis == Z:
        return f"{unit.words(low).split()[0]} to {unit.words(high)} deep"
    return f"{'xy'[axis]} = {unit.words(middle)}"


def _round(at_m: float, size_m: float) -> float:
    return round(float(at_m), (3 if size_m < 1000 else 2) - math.floor(math.log10(size_m)))


def box_of(region: Region, model: Model) -> FloatArray:
    """Return [axis][from, to] of the box round a region, cut to the volume."""
    whole = np.array([edges[[0, -1]] for edges in model.mesh.edges_m])
    outline = corners(region)
    along_x = np.sort(np.asarray(region)[:2]) if np.shape(region) == (6,) else whole[X]
    box = np.vstack([along_x, np.column_stack([outline.min(axis=0), outline.max(axis=0)])])
    return np.asarray(np.clip(box, whole[:, :1], whole[:, 1:]))


def cells_within(region: Region | None, model: Model) -> BoolArray:
    """Mark the cells of a region; all of them if it holds none, or there is no region."""
    shape = model.resistivity_ohm_m.shape
    if region and (inside := contains(region, model.mesh.centres_m.reshape(-1, 3))).any():
        return inside.reshape(shape)
    return np.ones(shape, dtype=np.bool_)


def focus(model: Model, region: Region | None = None) -> Cell:
    """Return the cell to cut through: the heart of the strongest anomaly, or else the middle."""
    inside = cells_within(region, model)
    anomaly = np.log(model.resistivity_ohm_m / model.host.sampled_on(model.mesh).resistivity_ohm_m)
    strength = np.where(
        inside, np.abs(scipy.ndimage.gaussian_filter(anomaly, 0.8, mode="constant")), -1
    )
    middle = np.argwhere(inside).mean(axis=0)
    best = np.argwhere(strength >= strength.max() - 1e-9)
    z, y, x = best[np.linalg.norm(best - middle, axis=1).argmin()].tolist()
    return x, y, z


def resistivity_range(models: Iterable[Model]) -> tuple[float, float]:
    """Return one scale that holds every cell: a compact body has very few."""
    ends = np.array([f(model.resistivity_ohm_m) for model in models for f in (np.min, np.max)])
    low, high = np.log10([ends.min(), ends.max()]).tolist()
    if high - low >= 1:
        return plot_style.colour_range([ends], ends)
    buffers = (
        max(0.0, plot_style.LEAST_CHANGE - (high - low)) / 2
    )  # A smooth image has little contrast.
    return 10 ** (math.floor(10 * (low - buffers)) / 10), 10 ** (
        math.ceil(10 * (high + buffers)) / 10
    )


def resistivity_field(title: str, values: FloatArray, ends: tuple[float, float]) -> Field:
    return Field(title, values, RESISTIVITY, plot_style.RESISTIVITY_PALETTE, *ends, is_log=True)


def model_field(model: Model, title: str = "Model", like: Sequence[Model] = ()) -> Field:
    """`like` are the models whose colours it takes; by default it has its own."""
    return resistivity_field(title, model.resistivity_ohm_m, resistivity_range(like or [model]))


def change_field(title: str, model: Model, since: Model, reach: float | None = None) -> Field:
    decades = np.log10(model.resistivity_ohm_m / since.resistivity_ohm_m)
    reach = max(reach or float(np.abs(decades).max()), plot_style.LEAST_CHANGE)
    meaning = "Red is more conductive."
    return Field(
        title,
        decades,
        "Change (decades)",
        plot_style.CHANGE_PALETTE,
        -reach,
        reach,
        meaning=meaning,
    )


def rising_field(title: str, values: FloatArray, label: str, least: float) -> Field:
    """Return a field whose colours run from zero to its greatest value, or to `least`."""
    high = float(values[np.isfinite(values)].max(initial=least))
    return Field(title, values, label, plot_style.MISFIT_PALETTE, 0.0, high)


def measure_field(name: str, grid: FloatArray) -> Field:
    """Return a measure of resolution. Dark is better."""
    measure, seen = MEASURES[name], grid[np.isfinite(grid) & (grid > 0)]
    low, high = measure.limits or (np.percentile(seen, [0.5, 99.5]) if seen.size else (0.0, 1.0))
    return Field(
        measure.title,
        grid.astype(np.float64),
        measure.unit.capitalize() or "Share",
        PALETTE if measure.high_is_good else PALETTE[::-1],
        float(low),
        float(max(high, 1.01 * low)),
        bool(low > 0 and high > 10 * low),
        measure.meaning.replace("its area", "its volume"),
    )


def fields(result: Result) -> dict[str, Field]:
    """Return each model that has the main one's cells, on one scale, and each grid."""
    shape = result.model.resistivity_ohm_m.shape
    models = {n: m for n, m in result.models.items() if m.resistivity_ohm_m.shape == shape}
    is_inversion = len(result.predictions) == 1 and "history" in result.summary
    found = {
        name: model_field(model, plot_style.model_title(name, result.settings), [result.model])
        for name, model in models.items()
    }
    if is_inversion:
        found["model"] = replace(found["model"], title="Model")
    return found | {name: _grid_field(name, grid, result) for name, grid in result.grids.items()}


def _grid_field(name: str, grid: FloatArray, result: Result) -> Field:
    title = name.replace("_", " ").capitalize()
    if name in MEASURES:
        return measure_field(name, grid)
    if name == "median" or name.startswith("percentile_"):
        title = title if name == "median" else f"{name.rpartition('_')[2]}th percentile"
        return resistivity_field(title, grid, resistivity_range([result.model]))
    if name == "spread":
        return rising_field("Spread, 5th to 95th percentile", grid, "Decades", 0.1)
    values = grid.astype(np.float64)
    field = rising_field(title, np.abs(values), title, 1e-30)
    if not (values < 0).any():
        return field
    return replace(field, values=values, palette=plot_style.CHANGE_PALETTE, low=-field.high)


def fitted_fields(result: Result) -> dict[str, Field]:
    """Return the models that have a response, with their misfits in their titles."""
    data, every = result.observed, fields(result)
    found = {}
    for name in (name for name in result.predictions if name in every):
        residuals = data.residuals(result.predictions[name])
        rms = np.sqrt(np.mean(residuals**2))
        found[name] = replace(every[name], title=f"{every[name].title} (RMS {rms:.2f})")
    return found


def usual_cut(field: Field, is_below: bool | None = None) -> tuple[float, bool]:
    """Propose a cut-off that outlines a body, and say whether the body lies below it.

    It is midway on the scale from the median to an extreme: by default the farther one, with
    conductors counting twice, or the well-resolved end of a measure.
    """
    values = field.values[np.isfinite(field.values) & ((field.values > 0) | (not field.is_log))]
    if not values.size:
        return field.low, True
    low, middle, high = np.percentile(np.log(values) if field.is_log else values, [0, 50, 100])
    if is_below is None:
        leaning = 2 if field.label == RESISTIVITY else 1
        is_below = field.palette != PALETTE and bool(leaning * (middle - low) >= high - middle)
    cut = (middle + (low if is_below else high)) / 2
    return float(f"{math.exp(cut) if field.is_log else cut:.2g}"), is_below


def body_labels(model: Model) -> list[str]:
    unit = unit_of(model).name
    volume = "Volume (km³)" if unit == "km" else "Volume (10⁶ m³)"
    return [f"Top ({unit})", f"Bottom ({unit})", volume, "Bulk resistivity (Ωm)"]


def body_in(model: Model, region: Region | None, below_ohm_m: float) -> dict[str, float]:
    """Measure the largest connected conductor, under `body_labels`; nothing if there is none."""
    parts = np.zeros(model.resistivity_ohm_m.shape, dtype=np.int32)
    is_conductive = (model.resistivity_ohm_m < below_ohm_m) & cells_within(region, model)
    if not scipy.ndimage.label(is_conductive, output=parts):
        return {}
    sizes, metres = model.mesh.sizes_m.prod(axis=-1), unit_of(model).metres
    cells = parts == 1 + np.bincount(parts.ravel(), sizes.ravel())[1:].argmax()
    layers = np.flatnonzero(cells.any(axis=(1, 2)))
    top, bottom = model.mesh.z_edges_m[[layers[0], layers[-1] + 1]] / metres
    bulk = 1 / np.average(1 / model.resistivity_ohm_m[cells], weights=sizes[cells])
    measures = top, bottom, sizes[cells].sum() / max(metres, 100) ** 3, bulk
    return dict(zip(body_labels(model), map(float, measures), strict=True))


def size_in_words(model: Model) -> str:
    unit, counts = unit_of(model), model.resistivity_ohm_m.shape[::-1]
    x, y, z = (
        f"{low:.6g} to {high:.6g}"
        for low, high in (edges[[0, -1]].round() / unit.metres + 0 for edges in model.mesh.edges_m)
    )
    return (
        f"{' × '.join(map(str, counts))} = {math.prod(counts):,} cells: x {x}, y {y}, and "
        f"{z} {unit.name} deep"
    )


def background_in_words(model: Model) -> str:
    levels, unit = model.host.resistivity_ohm_m[:, 0], unit_of(model)
    if len(levels) == 1:
        return f"A half-space of {plain(levels[0])} Ωm"
    if len(levels) > 6:
        return f"{len(levels)} layers, from {plain(levels.min())} to {plain(levels.max())} Ωm"
    feet = model.host.mesh.z_edges_m[1:-1] / unit.metres
    upper = (f"{plain(o)} Ωm to {plain(z)} {unit.name}" for o, z in zip(levels, feet, strict=False))
    return f"{', '.join(upper)}, then {plain(levels[-1])} Ωm"


CURVES = {"rms": "RMS misfit", "stabilizer": "Stabiliser", "functional": "Parametric functional"}
STAGES = {1: "Minimum norm", 2: "Minimum support", 3: "Rigorous"}


def curve_of(history: Sequence[Mapping[str, float]], name: str) -> tuple[list[float], list[float]]:
    """Return the iterations that have a measure above zero, and its values there."""
    steps = [step for step in history if (step.get(name) or 0) > 0]
    return [step["iteration"] for step in steps], [step[name] for step in steps]


def stage_starts(history: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Return the first iteration of each stage, by its title."""
    starts: dict[str, float] = {}
    for step in history:
        if step.get("stage") in STAGES:
            starts.setdefault(STAGES[int(step["stage"])], step["iteration"])
    return starts


def refit_changes(result: Result) -> dict[str, Field]:
    """Return what a feature test's refit and its projection changed, by the models' names."""
    models = result.models
    before = models.get("optimum", models["trial"])
    return {
        "refitted": change_field("What the refit changed", models["refitted"], before),
        "projected": change_field(
            "What the projection put back", models["projected"], models["trial"]
        ),
    }
