"""Between a model's x and y, and the eastings and northings of a map with an EPSG code."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.georeference import Georeference
from tellurix_engine.data.table import Frame, Site
from tellurix_engine.errors import InputError
from tellurix_engine.prose import length

if TYPE_CHECKING:
    from pyproj import Transformer

_NOTED_STRETCH = 0.002
"""Twice the most that UTM has within its zone."""


class ProjectedMap:
    """The map of a model's exports. With no frame, north and east are the model's x and y."""

    def __init__(self, frame: Frame | None, ties: Sequence[Site], epsg: int | None) -> None:
        if epsg and not frame:
            raise InputError("The model has no place on the globe, so leave out the setting epsg.")
        self._globe = Georeference(frame, ties) if frame else None
        self.epsg = (_checked(epsg) if epsg else _usual_epsg(frame)) if frame else None

    def degrees(self, x_m: FloatArray, y_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return latitudes and longitudes. The model must have a frame."""
        assert self._globe is not None
        return self._globe.degrees(x_m, y_m)

    def to_map(self, x_m: FloatArray, y_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return eastings and northings."""
        if not self._globe:
            return y_m, x_m
        east_m, north_m = self._transformer.transform(*self.degrees(x_m, y_m)[::-1])
        return east_m, north_m

    def to_model(self, east_m: FloatArray, north_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return x and y, or NaN for a point that is off the globe."""
        if not self._globe:
            return north_m, east_m
        longitude, latitude = self._transformer.transform(
            east_m.ravel(), north_m.ravel(), direction="INVERSE"
        )
        x_m, y_m = self._globe.places_m(latitude, longitude).T
        return x_m.reshape(east_m.shape), y_m.reshape(east_m.shape)

    def notes(self, x_m: FloatArray, y_m: FloatArray) -> list[str]:
        """Say how well the map holds the part of the model that has these points."""
        if not self._globe:
            return ["The model has no place on the globe, so east and north are its y and x."]
        said = []
        if self._globe.is_stretched:
            said.append(
                "The mesh was made on another map, so it is stretched to fit the sites' latitudes "
                f"and longitudes. They then agree to {length(self._globe.after_m)}, instead of "
                f"{length(self._globe.before_m)}."
            )
        if not np.isfinite(self.to_map(x_m, y_m)).all():
            raise InputError(
                f"The model reaches beyond the map EPSG:{self.epsg}. Set another epsg."
            )
        from pyproj import Proj

        factors = Proj(self.epsg).get_factors(*self.degrees(x_m, y_m)[::-1])
        scales = np.array([factors.meridional_scale, factors.parallel_scale])
        if (worst := np.abs(scales - 1).max()) > _NOTED_STRETCH:
            said.append(
                f"Places are exact on the map EPSG:{self.epsg}, but over this area its lengths "
                f"are up to {worst:.1%} off. The setting epsg chooses another map."
            )
        return said

    @cached_property
    def _transformer(self) -> "Transformer":
        from pyproj import Transformer  # Slow to import.

        return Transformer.from_crs(4326, self.epsg, always_xy=True)


def _usual_epsg(frame: Frame) -> int:
    """Return the UTM zone of the frame's origin, or a polar map beyond UTM's latitudes."""
    if not -80 <= frame.latitude <= 84:
        return 3413 if frame.latitude > 0 else 3031
    return (32601 if frame.latitude >= 0 else 32701) + int((frame.longitude + 180) % 360 // 6)


def _checked(epsg: int) -> int:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_epsg(epsg)
        crs.to_wkt("WKT1_GDAL")
    except CRSError:
        raise InputError(f"Setting epsg cannot be {epsg}: no usable map has that code.") from None
    is_plain = all(a.unit_name == "metre" and a.direction != "west" for a in crs.axis_info)
    if not (crs.is_projected and is_plain and len(crs.axis_info) == 2):
        raise InputError(
            f"Setting epsg cannot be {epsg}: {crs.name} is no map of eastings and northings in "
            "metres. Give a projected one, such as a UTM zone."
        )
    return epsg
