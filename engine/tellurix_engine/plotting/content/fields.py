"""Fields: values with a title and a colour scale, which pages and files draw alike."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import Limits
from tellurix_engine.plotting.content.anisotropy import (
    LABELS,
    PALETTES,
    PERCENTILE_MAPS,
    ratio_range,
)
from tellurix_engine.plotting.content.resolution import EVERY_MEASURE, PALETTE

RESISTIVITY = "Resistivity (Ωm)"


@dataclass(frozen=True, eq=False)
class Field:
    """A value for each cell, [z][y] or [z][y][x], or for each site or datum; and its colours."""

    title: str
    values: FloatArray
    label: str
    palette: list[str]
    low: float
    high: float
    is_log: bool = False
    meaning: str = ""
    mesh: Mesh | None = None
    """The cells, if they are not those of the main model."""
    models: tuple[Model, ...] = ()
    """The model shown, then for a change the model it is measured from. These hold any tensors."""
    is_measure: bool = False
    """Whether it is a measure of resolution, which is never faded."""

    def shade(self, values: FloatArray) -> FloatArray:
        """Return where values lie on the scale, from 0 to 1."""
        held, ends = np.clip(values, self.low, self.high), np.array([self.low, self.high])
        held, ends = (np.log(held), np.log(ends)) if self.is_log else (held, ends)
        return np.asarray((held - ends[0]) / (ends[1] - ends[0]))

    def between(self, low: float | None, high: float | None) -> "Field":
        """Return the field with other colour limits. A blank or invalid limit is ignored."""
        least = 0 if self.is_log else -math.inf
        low, high = sorted(
            new if new is not None and least < new < math.inf else old
            for new, old in ((low, self.low), (high, self.high))
        )
        return replace(self, low=low, high=max(high, low + 0.1 * abs(low) + 1e-30))

    def plane(self, axis: int, number: int) -> FloatArray:
        """Return one slice of a volume's cells, as [vertical][horizontal] in a plot.

        The slice is normal to `axis`, which is 0, 1 or 2 for x, y or z.
        """
        values = np.take(self.values, number, axis=2 - axis)
        return np.asarray(values.T if axis == 2 else values)


def resistivity_field(title: str, shown: Model | FloatArray, ends: Limits) -> Field:
    """Return the field of a model, or of resistivities on the main model's cells."""
    if isinstance(shown, Model):
        field = resistivity_field(title, shown.resistivity_ohm_m, ends)
        return replace(field, mesh=shown.mesh, models=(shown,))
    return Field(title, shown, RESISTIVITY, plot_style.RESISTIVITY_PALETTE, *ends, is_log=True)


def signed_field(
    title: str, values: FloatArray, most: float, label: str = "Change (decades)"
) -> Field:
    """Return a field whose colours run from −`most` to `most`."""
    return Field(title, values, label, plot_style.CHANGE_PALETTE, -most, most)


def rising_field(title: str, values: FloatArray, label: str, least: float) -> Field:
    """Return a field whose colours run from zero to its greatest value, or to `least`."""
    high = float(values[np.isfinite(values)].max(initial=least))
    return Field(title, values, label, plot_style.MISFIT_PALETTE, 0.0, high)


class FieldMaker(ABC):
    """Makes fields on the cells of a model, in colours that suit the cells in view.

    A file's `Canvas` and a page's `Viewer` both extend it, so a method describes its fields once.
    """

    model: Model

    @abstractmethod
    def in_view(self, grid: FloatArray) -> FloatArray:
        """Return the finite values of the cells that are in view."""

    @abstractmethod
    def colour_range(self, models: Sequence[Model]) -> Limits:
        """Return colour limits in Ωm that suit all these models."""

    @cached_property
    def colours(self) -> Limits:
        """The usual colour limits of resistivity, in Ωm."""
        return self.colour_range([self.model])

    def resistivity(
        self, title: str, shown: Model | FloatArray, ends: Limits | None = None
    ) -> Field:
        """Return the field of a model or of resistivities, by default in the usual colours."""
        return resistivity_field(title, shown, ends or self.colours)

    def fitted(self, title: str, result: Result, name: str) -> Field:
        """Return one of a result's models. If it has a response, its RMS follows the title."""
        if name in result.predictions:
            residuals = result.observed.residuals(result.predictions[name])
            title = f"{title} (RMS {np.sqrt(np.mean(residuals**2)):.2f})"
        return self.resistivity(title, result.models[name])

    def change(self, title: str, model: Model, since: Model, reach: float | None = None) -> Field:
        """Return log₁₀ of one model over another, on colours that span ±`reach` decades."""
        decades = np.log10(model.resistivity_ohm_m / since.resistivity_ohm_m)
        reach = reach or max(float(np.nanmax(np.abs(decades))), plot_style.LEAST_CHANGE)
        field, meaning = signed_field(title, decades, reach), "Red is more conductive."
        return replace(field, meaning=meaning, mesh=model.mesh, models=(model, since))

    def grid(self, grids: Mapping[str, FloatArray], name: str) -> Field:
        """Return one of a result's grids. An unknown name gets a linear scale about zero."""
        grid, title = grids[name].astype(np.float64), name.replace("_", " ").capitalize()
        if name in EVERY_MEASURE:
            # The same measure of each principal axis shares one scale.
            kind, is_principal, _ = name.rpartition("_rho")
            peers = [g for own, g in grids.items() if is_principal and own[:-1] == f"{kind}_rho"]
            return self.measure(name, grid, *peers)
        if quantity := PERCENTILE_MAPS.get(name):
            if quantity.kind != "ratio":
                return self.resistivity(quantity.title, grid)
            ends = ratio_range([self.in_view(grids["ratio_95"])])
            return Field(quantity.title, grid, LABELS["ratio"], PALETTES["ratio"], *ends, True)
        if name == "median":
            return self.resistivity(title, grid)
        if name.startswith("percentile_"):
            return self.resistivity(f"{name.removeprefix('percentile_')}th percentile", grid)
        if name == "spread":
            return rising_field("Spread, 5th to 95th percentile", grid, "Decades", 0.1)
        seen = self.in_view(grid)
        field = signed_field(title, grid, float(np.abs(seen).max(initial=0)) or 1.0, title)
        is_signed = (seen < 0).any()
        return field if is_signed else replace(field, low=0, palette=plot_style.MISFIT_PALETTE)

    def measure(self, name: str, grid: FloatArray, *peers: FloatArray) -> Field:
        """Return a measure of resolution, in colours where dark is better.

        Unless its scale is fixed, it holds nearly all values in view, of `grid` and its `peers`.
        """
        measure = EVERY_MEASURE[name]
        seen = np.concatenate([self.in_view(each) for each in (grid, *peers)])
        low, high = np.percentile(seen[seen > 0], [0.5, 99.5]) if (seen > 0).any() else (0.0, 1.0)
        low, high = measure.limits or (float(low), float(max(high, 1.01 * low)))
        palette = PALETTE if measure.high_is_good else PALETTE[::-1]
        scale = measure.unit.capitalize() or "Share", palette, low, high, 0 < 10 * low < high
        meaning = measure.meaning
        meaning = meaning.replace("its area", "its volume") if grid.ndim == 3 else meaning
        return Field(measure.title, grid.astype(np.float64), *scale, meaning, is_measure=True)
