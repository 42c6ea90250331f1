"""Borehole logs and horizons, and where they lie on a profile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.projection import project
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.prose import listing, plain

REACH = 0.25
"""What lies further from the line than this share of its length is not drawn."""
_ON_THE_LINE = 0.01
_UNIT_COLOURS = (
    *("#f0e442", "#cc79a7", "#bdbdbd", "#009e73", "#ffffff"),
    *("#56b4e9", "#e69f00", "#6a3d9a", "#b2df8a", "#555555"),
)


@dataclass(frozen=True)
class Interval:
    """A stretch of a log. It has a unit, a resistivity, or both."""

    top_m: float
    bottom_m: float
    unit: str = ""
    resistivity_ohm_m: float | None = None
    colour: str = ""


@dataclass(frozen=True)
class Borehole:
    """A vertical hole, with depths below its collar. `place` has degrees, or else `y_m`."""

    place: Site
    intervals: tuple[Interval, ...]


@dataclass(frozen=True)
class Horizon:
    """Points, each with its depth below the ground as `z_m`, or else with `elevation_m`."""

    name: str
    points: tuple[Site, ...]
    by_elevation: bool = False


@dataclass(frozen=True)
class Geology:
    """The boreholes and horizons of one uploaded table."""

    boreholes: tuple[Borehole, ...] = ()
    horizons: tuple[Horizon, ...] = ()

    @property
    def is_on_the_globe(self) -> bool:
        """Whether all of it has latitudes, and so can be put on any line."""
        places = [b.place for b in self.boreholes] + [p for h in self.horizons for p in h.points]
        return all(place.latitude is not None for place in places)


@dataclass(frozen=True)
class Log:
    """A borehole on a section: its intervals are in the section's z, and each has a colour."""

    label: str
    y_m: float
    intervals: tuple[Interval, ...]


@dataclass(frozen=True, eq=False)
class Trace:
    """A horizon on a section, in the order of y."""

    label: str
    y_m: FloatArray
    z_m: FloatArray


@dataclass(frozen=True)
class Overlay:
    """The logs and horizons to draw on a section, and notes on those left out."""

    logs: tuple[Log, ...] = ()
    traces: tuple[Trace, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def legend(self) -> dict[str, str]:
        """The colour of each unit that is drawn in its own colour, having no resistivity."""
        parts = (part for log in self.logs for part in log.intervals)
        return {p.unit: p.colour for p in parts if p.unit and p.resistivity_ohm_m is None}


def overlay_on(data: DataTable, tables: Sequence[Geology]) -> Overlay:
    """Project the tables along strike onto the profile of these data."""
    line, colours = _Line(data), dict[str, str]()
    logs, traces = [], []
    for hole in (hole for table in tables for hole in table.boreholes):
        (y_m,), (off_m,) = line.place(hole.place.name, [hole.place])
        if np.isnan(y_m):
            continue
        ground, parts = float(line.ground_m(y_m)), []
        for part in hole.intervals:
            default = _UNIT_COLOURS[len(colours) % len(_UNIT_COLOURS)]
            colour = colours.setdefault(part.unit, part.colour or default)
            top, bottom = ground + part.top_m, ground + part.bottom_m
            parts.append(replace(part, top_m=top, bottom_m=bottom, colour=colour))
        is_off = off_m > _ON_THE_LINE * line.length_m
        away = f" ({plain(float(f'{off_m / 1e3:.2g}'))} km off)" if is_off else ""
        logs.append(Log(hole.place.name + away, float(y_m), tuple(parts)))
    for horizon in (horizon for table in tables for horizon in table.horizons):
        y, _ = line.place(horizon.name, horizon.points)
        z = line.depths_m(horizon, y)
        if len(kept := np.flatnonzero(np.isfinite(y + z))):
            kept = kept[np.argsort(y[kept], kind="stable")]
            traces.append(Trace(horizon.name, y[kept], z[kept]))
    notes = (f"Not drawn, as {why}: {listing(names)}." for why, names in line.left_out.items())
    return Overlay(tuple(logs), tuple(traces), tuple(notes))


class _Line:
    """A profile's ground surface, interpolated linearly between its sites."""

    def __init__(self, data: DataTable) -> None:
        sites = sorted((s for s in data.sites if s.y_m is not None), key=lambda s: s.y_m or 0.0)
        rows = [(s.x_m or 0.0, s.y_m, s.z_m, s.elevation_m) for s in sites or [Site("", 0.0, 0.0)]]
        self._x, self._y, self._z, self._elevation = np.array(rows, dtype=np.float64).T
        self._frame = data.frame
        self.length_m = float(np.ptp(self._y))
        self.left_out: dict[str, list[str]] = {}

    def ground_m(self, y_m: FloatArray) -> FloatArray:
        return np.asarray(np.interp(y_m, self._y, self._z))

    def place(self, name: str, places: Sequence[Site]) -> tuple[FloatArray, FloatArray]:
        """Return y, which is NaN for a place that is not drawn, and the distance from the line."""
        y = np.array([place.y_m for place in places], dtype=np.float64)
        off, located = np.zeros(len(places)), np.isnan(y)
        if located.any() and self._frame:
            x, y[located] = project([p for p in places if p.y_m is None], self._frame).T
            off[located] = np.abs(x - np.interp(y[located], self._y, self._x))
        elif located.any():
            self._leave_out("the sites have no latitudes (give distance_km)", name)
        reach = REACH * self.length_m
        far = (off > reach) | (y < self._y[0] - reach) | (y > self._y[-1] + reach)
        if far.all():
            self._leave_out(f"over {plain(reach / 1e3)} km from the line", name)
        return np.where(far, np.nan, y), off

    def depths_m(self, horizon: Horizon, y_m: FloatArray) -> FloatArray:
        if not horizon.by_elevation:
            return self.ground_m(y_m) + [point.z_m for point in horizon.points]
        if not (known := np.isfinite(self._elevation)).any():
            self._leave_out("the sites have no elevations (give depth_m)", horizon.name)
            return np.full(len(y_m), np.nan)
        sea_level = np.interp(y_m, self._y[known], (self._z + self._elevation)[known])
        heights = np.array([p.elevation_m for p in horizon.points], dtype=np.float64)
        return np.asarray(sea_level - heights)

    def _leave_out(self, why: str, name: str) -> None:
        self.left_out.setdefault(why, []).append(name)
