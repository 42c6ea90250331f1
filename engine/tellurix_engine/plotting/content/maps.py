"""Where a volume's points lie on a map with north up, and the map's graticule and site names.

A point of the map is east + i north, in the unit of the volume's pictures. Without a frame, x
stands for north and y for east.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.data.geography.georeference import Georeference
from tellurix_engine.data.table import COILS, DataTable, Site
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.content.volumes import X, Y, axis_labels, unit_of

_MOST_NAMED = 1000
_LETTER_EMS, _LINE_EMS = 0.75, 1.6


@dataclass(frozen=True, eq=False)
class GridLine:
    """A parallel from west to east, or a meridian from south to north."""

    label: str
    is_parallel: bool
    points: ComplexArray


@dataclass(frozen=True, eq=False)
class Map:
    model: Model
    sites: Sequence[Site]
    """They fit the latitudes and longitudes of a mesh that was made on another map."""

    @cached_property
    def metres(self) -> float:
        return unit_of(self.model).metres

    @property
    def turn_deg(self) -> float:
        """The azimuth of the mesh's x."""
        return self.model.frame.strike_deg % 360 if self.model.frame else 0.0

    @property
    def labels(self) -> tuple[str, str]:
        """Those of the horizontal axis and of the upright one."""
        if self.model.frame is None:
            return axis_labels(self.model)[Y], axis_labels(self.model)[X]
        unit = unit_of(self.model).name
        return f"East ({unit})", f"North ({unit})"

    def points(self, x_m: ArrayLike, y_m: ArrayLike) -> ComplexArray:
        """Return where places in the mesh's axes lie on the map."""
        return np.asarray((np.asarray(y_m) + 1j * np.asarray(x_m)) * self._scale)

    def places_m(self, points: ArrayLike) -> FloatArray:
        """Return [point][x, y] in the mesh's axes."""
        own = np.asarray(points) / self._scale
        return np.stack([own.imag, own.real], axis=-1)

    def outline(self, box_m: FloatArray) -> ComplexArray:
        """Return the closed outline of a box [axis][from, to]."""
        return self.points(box_m[X, [0, 0, 1, 1, 0]], box_m[Y, [0, 1, 1, 0, 0]])

    def box_under(self, sides_m: FloatArray) -> FloatArray:
        """Return [y, x][from, to] of a box that was drawn as [east, north][from, to] in metres.

        On a turned mesh it passes through the middles of the drawn sides.
        """
        east, north = sides_m / self.metres
        middles = np.r_[east + 1j * north.mean(), east.mean() + 1j * north]
        places = self.places_m(middles).round(6)
        return np.column_stack([places.min(axis=0), places.max(axis=0)])[::-1]

    def coordinates(self, places_m: FloatArray) -> FloatArray:
        """Return [place][latitude, longitude], or without a frame x and y in the map's unit."""
        if self._globe is None:
            return places_m / self.metres
        return np.column_stack(self._globe.degrees(*places_m.T))

    def places_at(self, coordinates: FloatArray) -> FloatArray:
        """Undo `coordinates`."""
        if self._globe is None:
            return coordinates * self.metres
        return self._globe.places_m(*coordinates.T)

    def graticule(self, box_m: FloatArray) -> list[GridLine]:
        """Return round parallels and meridians, cut to the upright rectangle round a box."""
        if (frame := self.model.frame) is None:
            return []
        low, high = bounds(self.outline(box_m))
        mesh = np.linspace(low.real, high.real, 3) + 1j * np.linspace([low.imag], [high.imag], 3)
        latitudes, longitudes = self.coordinates(self.places_m(mesh.ravel())).T
        longitudes = (longitudes - frame.longitude + 180) % 360 - 180 + frame.longitude
        lines = []
        for is_parallel, own, other in (
            (True, latitudes, longitudes),
            (False, longitudes, latitudes),
        ):
            along = np.linspace(other.min(), other.max(), 200)
            for tick in MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(own.min(), own.max()):
                pairs = np.column_stack([np.full(len(along), tick), along])
                points = self.points(*self.places_at(pairs if is_parallel else pairs[:, ::-1]).T)
                from_low, to_high = points - low, high - points
                margins = [from_low.real, from_low.imag, to_high.real, to_high.imag]
                if (is_inside := np.min(margins, axis=0) >= 0).mean() > 0.7:
                    lines.append(
                        GridLine(_degrees(float(tick), is_parallel), is_parallel, points[is_inside])
                    )
        return lines

    @cached_property
    def _globe(self) -> Georeference | None:
        return Georeference(self.model.frame, self.sites) if self.model.frame else None

    @cached_property
    def _scale(self) -> complex:
        return complex(np.exp(-1j * np.radians(self.turn_deg))) / self.metres


def bounds(points: ComplexArray) -> tuple[complex, complex]:
    """Return the south-west and north-east corners of the rectangle round some points."""
    return (
        complex(points.real.min(), points.imag.min()),
        complex(points.real.max(), points.imag.max()),
    )


def legible(data: DataTable, points: ComplexArray, em: float) -> list[int]:
    """Return the sites whose names do not overlap, if centred on these points in type `em` high.

    Soundings along flight lines are not named.
    """
    if len(points) > _MOST_NAMED or data.has(*COILS).any():
        return []
    half = em * _LETTER_EMS * np.array([len(site.name) for site in data.sites]) / 2
    kept: list[int] = []
    for site in np.flatnonzero(np.isfinite(points)).tolist():
        apart = points[kept] - points[site]
        is_beside = np.abs(apart.real) > half[kept] + half[site]
        if (is_beside | (np.abs(apart.imag) > _LINE_EMS * em)).all():
            kept.append(site)
    return kept


def _degrees(value: float, is_latitude: bool) -> str:
    value = round(value if is_latitude else (value + 180) % 360 - 180, 6)
    return f"{abs(value):.9g}°{('NS' if is_latitude else 'EW')[value < 0]}"
