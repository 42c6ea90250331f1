"""Between a model's x and y, and the eastings and northings of a map with an EPSG code."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.data.geography.projection import is_located, locate_all, project, project_all
from tellurix_engine.data.table import Frame, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.slicing import points_of
from tellurix_engine.prose import length

if TYPE_CHECKING:
    from pyproj import Transformer

_WORTH_FITTING_M = 200.0
"""Latitudes and longitudes of three decimals agree to within this."""
_SITES_PER_TERM = 2
_REACH = 1.5
"""The fit is followed to this many half-widths of the array, and is constant beyond."""
_NOTED_STRETCH = 0.002
"""Twice the most that UTM has within its zone."""


class Stretch:
    """How far the sites' latitudes put each point of a mesh from where its frame does.

    Another program's mesh lies on its author's map, such as UTM or a plate carrée, which no file
    names. Over an array, any such map differs from ours by nearly a quadratic in x and y.
    """

    def __init__(self, frame: Frame, sites: Sequence[Site]) -> None:
        self._terms: ComplexArray = np.zeros(0, np.complex128)
        self.before_m = self.after_m = 0.0
        ties = [site for site in sites if is_located(site) and site.x_m is not None]
        if len(ties) < 3 * _SITES_PER_TERM:
            return
        own = points_of(ties)
        off_m = project(ties, frame) @ np.array([1, 1j]) - own
        self.before_m = self.after_m = float(np.abs(off_m).max())
        self._centre = own.mean()
        self._radius_m = np.abs(own - self._centre).max()
        if self.before_m <= _WORTH_FITTING_M or not self._radius_m:
            return
        basis = self._basis(own)[:, : 6 if len(ties) >= 6 * _SITES_PER_TERM else 3]
        # The cut-off drops the terms that a line of sites cannot tell.
        terms = np.linalg.lstsq(basis, off_m, rcond=0.02)[0]
        left_m = np.abs(basis @ terms - off_m)
        # A site that was moved by hand, or mistyped, is no difference of maps.
        if np.median(left_m) < np.median(np.abs(off_m)) / 3:
            self._terms, self.after_m = terms, float(left_m.max())

    def __bool__(self) -> bool:
        return bool(len(self._terms))

    def at(self, points: ComplexArray) -> ComplexArray:
        """Return the offsets at points x + iy."""
        if not self:
            return np.zeros_like(points)
        return np.asarray(self._basis(points)[..., : len(self._terms)] @ self._terms)

    def _basis(self, points: ComplexArray) -> FloatArray:
        scaled = (points - self._centre) / self._radius_m
        x, y = np.clip([scaled.real, scaled.imag], -_REACH, _REACH)
        return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)


class ProjectedMap:
    """The map of a model's exports. With no frame, north and east are the model's x and y."""

    def __init__(self, frame: Frame | None, ties: Sequence[Site], epsg: int | None) -> None:
        if epsg and not frame:
            raise InputError("The model has no place on the globe, so leave out the setting epsg.")
        self._frame = frame
        self._stretch = Stretch(frame, ties) if frame else None
        self.epsg = (_checked(epsg) if epsg else _usual_epsg(frame)) if frame else None

    def degrees(self, x_m: FloatArray, y_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return latitudes and longitudes. The model must have a frame."""
        assert self._frame is not None
        points = x_m + 1j * y_m
        if self._stretch:
            points = points + self._stretch.at(points)
        return locate_all(self._frame, points.real, points.imag)

    def to_map(self, x_m: FloatArray, y_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return eastings and northings."""
        if not self._frame:
            return y_m, x_m
        east_m, north_m = self._transformer.transform(*self.degrees(x_m, y_m)[::-1])
        return east_m, north_m

    def to_model(self, east_m: FloatArray, north_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return x and y, or NaN for a point that is off the globe."""
        if not self._frame:
            return north_m, east_m
        longitude, latitude = self._transformer.transform(
            east_m.ravel(), north_m.ravel(), direction="INVERSE"
        )
        points = seen = project_all(latitude, longitude, self._frame) @ np.array([1, 1j])
        if self._stretch:
            for _ in range(4):  # Each pass divides the error by 20 or more.
                points = seen - self._stretch.at(points)
        return points.real.reshape(east_m.shape), points.imag.reshape(east_m.shape)

    def notes(self, x_m: FloatArray, y_m: FloatArray) -> list[str]:
        """Say how well the map holds the part of the model that has these points."""
        if not self._frame:
            return ["The model has no place on the globe, so east and north are its y and x."]
        said = []
        if self._stretch:
            said.append(
                "The mesh was made on another map, so it is stretched to fit the sites' latitudes "
                f"and longitudes. They then agree to {length(self._stretch.after_m)}, instead of "
                f"{length(self._stretch.before_m)}."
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
