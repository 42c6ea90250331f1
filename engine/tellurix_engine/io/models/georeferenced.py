"""A model's named fields and map positions: the input of every model writer."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.geography.projection import is_no_elevation
from tellurix_engine.data.table import Site
from tellurix_engine.earth.model import Model
from tellurix_engine.io.models.export_settings import ExportSettings
from tellurix_engine.io.models.fields import RESISTIVITY, tensor_fields
from tellurix_engine.io.models.projected import ProjectedMap
from tellurix_engine.io.models.slicing import line_through

_NOT_FIELDS = ("model", "start", "reference")
"""The main model, and those that were a run's input."""
_PADDING = 1.6
"""A cell of padding is this much wider than the median cell."""


@dataclass(frozen=True, eq=False)
class MapPositions:
    """Points of a model on the map. Without a frame, north and east are the model's x and y."""

    x_m: FloatArray
    north_m: FloatArray
    east_m: FloatArray
    latitude: FloatArray | None = None
    longitude: FloatArray | None = None
    epsg: int | None = None


@dataclass(frozen=True, eq=False)
class Sheet:
    """A model, the fields on its cells, and the sites that fix its line and its datum."""

    model: Model
    fields: Mapping[str, FloatArray]
    """Values for the model's cells, under names of letters, digits and underscores."""
    sites: Sequence[Site] = ()
    further: Mapping[str, Model] = field(default_factory=dict)
    """The other models, by their keys in `fields`."""
    rotation_deg: float = 0.0
    """The azimuth of x, if the model has no frame."""
    settings: ExportSettings = field(default_factory=lambda: ExportSettings.parse({}))

    @classmethod
    def of(
        cls,
        models: Mapping[str, Model],
        grids: Mapping[str, FloatArray],
        sites: Sequence[Site] = (),
    ) -> Self:
        """Gather `models["model"]`, the further models that share its mesh, and the grids."""
        main = models["model"]
        fields, further = {RESISTIVITY: main.resistivity_ohm_m, **tensor_fields(main)}, {}
        for name, model in models.items():
            pairs = zip(vars(main.mesh).values(), vars(model.mesh).values(), strict=True)
            is_alike = model.resistivity_ohm_m.shape == main.resistivity_ohm_m.shape
            if name not in _NOT_FIELDS and is_alike and all(np.array_equal(*p) for p in pairs):
                fields[f"{name}_{RESISTIVITY}"] = model.resistivity_ohm_m
                further[safe_name(f"{name}_{RESISTIVITY}")] = model
        fields |= {name: grid for name, grid in grids.items() if name != RESISTIVITY}
        named = {safe_name(name): values.astype(np.float64) for name, values in fields.items()}
        return cls(main, named, sites, further)

    @property
    def choices(self) -> dict[str, str]:
        """The key in `fields` for the name of each model and grid, the main model first."""
        names = {name.removesuffix(f"_{RESISTIVITY}"): name for name in self.fields}
        return {"model": names.pop(RESISTIVITY), **names}

    @property
    def datum_m(self) -> float:
        """The elevation of z = 0: the sites' median, or zero if they have none."""
        if self.settings.datum_m is not None:
            return self.settings.datum_m
        datum_m = float(np.median(self._datums_m() or 0.0))
        # A mesh with relief counts from sea level, and moves each site by up to half a layer.
        edges_m, z_m = self.model.mesh.z_edges_m, [site.z_m for site in self.sites]
        if any(z_m) and not self.model.is_earth.all():
            layers_m = np.diff(edges_m)[np.searchsorted(edges_m[1:-1], z_m)]
            return 0.0 if abs(datum_m) <= np.median(layers_m) / 2 else datum_m
        return datum_m

    @cached_property
    def map(self) -> ProjectedMap:
        """A section lies along its sites' line, wherever their x is, so they do not stretch it."""
        ties = self.sites if "x" in self.model.mesh.lateral_edges else ()
        return ProjectedMap(self.model.frame, ties, self.settings.epsg)

    @property
    def azimuth_deg(self) -> float:
        """The azimuth of x."""
        return self.model.frame.strike_deg if self.model.frame else self.rotation_deg

    @property
    def place(self) -> Json:
        return asdict(self.model.frame) if self.model.frame else {}

    def map_positions(self, points: Callable[[FloatArray], FloatArray]) -> MapPositions:
        """Locate the columns of the mesh, as [y] or [y][x]. `points` maps edges to coordinates.

        A section has no x of its own, and follows the line of the sites.
        """
        mesh = self.model.mesh
        y_m = points(mesh.y_edges_m)
        if mesh.x_edges_m is None:
            x_at_zero_m, slope = line_through(self.sites)
            x_m = x_at_zero_m + slope * y_m
        else:
            x_m, y_m = np.meshgrid(points(mesh.x_edges_m), y_m)
        east_m, north_m = self.map.to_map(x_m, y_m)
        if not self.map.epsg:
            return MapPositions(x_m, north_m, east_m)
        return MapPositions(x_m, north_m, east_m, *self.map.degrees(x_m, y_m), self.map.epsg)

    def core_edges_m(self) -> list[FloatArray]:
        """Return a volume's x and y edges round the sites and the cells that are not padding."""
        core = []
        for axis, edges_m in self.model.mesh.lateral_edges.items():
            widths_m = np.diff(edges_m)
            at_m = [getattr(site, f"{axis}_m") or 0.0 for site in self.sites]
            cells = np.append(
                np.flatnonzero(widths_m <= _PADDING * np.median(widths_m)),
                np.searchsorted(edges_m[1:-1], at_m),
            )
            core.append(edges_m[cells.min() : cells.max() + 2])
        return core

    def map_notes(self) -> list[str]:
        """Say what a user should know about a volume's place and elevations."""
        x_m, y_m = np.meshgrid(*self.core_edges_m())
        said = self.map.notes(x_m.ravel(), y_m.ravel())
        if self.map.epsg and self.settings.datum_m is None and not self._datums_m():
            said.append(
                "The sites have no elevations, so z = 0 is taken as sea level. If it is not, give "
                "the setting datum_m."
            )
        return said

    def _datums_m(self) -> list[float]:
        """Return the elevation of z = 0 by each site. Files say 0 where nobody wrote one down."""
        known = [
            (site.elevation_m, site.z_m)
            for site in self.sites
            if site.elevation_m is not None and not is_no_elevation(site.elevation_m)
        ]
        return [up_m + z_m for up_m, z_m in known] if any(up_m for up_m, _ in known) else []


def safe_name(name: str) -> str:
    """Make a name that no spreadsheet takes for a formula, and that NetCDF and VTK allow."""
    name = re.sub(r"\W", "_", name, flags=re.ASCII)
    return name if name[:1].isalpha() else f"grid_{name}"
