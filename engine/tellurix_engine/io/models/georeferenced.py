"""A model's named fields and map positions: the input of every model writer."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.table import Site
from tellurix_engine.earth.model import Model
from tellurix_engine.io.models.fields import RESISTIVITY, tensor_fields
from tellurix_engine.io.models.slicing import line_through

_NOT_FIELDS = ("model", "start", "reference")
"""The main model, and those that were a run's input."""


@dataclass(frozen=True, eq=False)
class MapPositions:
    """Points of a model on the map. Without a frame, north and east are the model's x and y."""

    x_m: FloatArray
    north_m: FloatArray
    east_m: FloatArray
    latitude: FloatArray | None = None
    longitude: FloatArray | None = None
    epsg: int | None = None
    """The UTM zone of the model's origin, on WGS 84."""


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
                further[_safe_name(f"{name}_{RESISTIVITY}")] = model
        fields |= {name: grid for name, grid in grids.items() if name != RESISTIVITY}
        named = {_safe_name(name): values.astype(np.float64) for name, values in fields.items()}
        return cls(main, named, sites, further)

    @property
    def choices(self) -> dict[str, str]:
        """The key in `fields` for the name of each model and grid, the main model first."""
        names = {name.removesuffix(f"_{RESISTIVITY}"): name for name in self.fields}
        return {"model": names.pop(RESISTIVITY), **names}

    @property
    def datum_m(self) -> float:
        """The elevation of z = 0: the sites' median, or zero if they have none."""
        known = [s.elevation_m + s.z_m for s in self.sites if s.elevation_m is not None]
        return float(np.median(known)) if known else 0.0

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
        if not (frame := self.model.frame):
            return MapPositions(x_m, x_m, y_m)
        from pyproj import Transformer  # Slow to import.

        degrees = [locate(frame, *at) for at in zip(x_m.flat, y_m.flat, strict=True)]
        latitude, longitude = np.transpose(degrees).reshape(2, *x_m.shape)
        epsg = (32601 if frame.latitude >= 0 else 32701) + int((frame.longitude + 180) % 360 // 6)
        east_m, north_m = Transformer.from_crs(4326, epsg).transform(latitude, longitude)
        return MapPositions(x_m, north_m, east_m, latitude, longitude, epsg)


def _safe_name(name: str) -> str:
    """Make a name that no spreadsheet takes for a formula, and that NetCDF and VTK allow."""
    name = re.sub(r"\W", "_", name, flags=re.ASCII)
    return name if name[:1].isalpha() else f"grid_{name}"
