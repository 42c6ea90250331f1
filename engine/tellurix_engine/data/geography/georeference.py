"""Between a volume's x and y, and latitude and longitude: for pages, words and exports alike."""

from collections.abc import Sequence

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.data.geography.projection import is_located, locate_all, project, project_all
from tellurix_engine.data.table import Frame, Site

_WORTH_FITTING_M = 200.0
"""Latitudes and longitudes of three decimals agree to within this."""
_SITES_PER_TERM = 2
_REACH = 1.5
"""The fit is followed to this many half-widths of the array, and is constant beyond."""


class Georeference:
    """A mesh's frame, stretched to fit the latitudes and longitudes of its sites.

    Another program's mesh lies on its author's map, such as UTM or a plate carrée, which no file
    names. Over an array, any such map differs from ours by nearly a quadratic in x and y.
    """

    def __init__(self, frame: Frame, sites: Sequence[Site]) -> None:
        self._frame = frame
        self._terms: ComplexArray = np.zeros(0, np.complex128)
        self.before_m = self.after_m = 0.0
        ties = [site for site in sites if is_located(site) and site.x_m is not None]
        if len(ties) < 3 * _SITES_PER_TERM:
            return
        own = np.array([complex(site.x_m or 0.0, site.y_m or 0.0) for site in ties])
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

    @property
    def is_stretched(self) -> bool:
        return bool(len(self._terms))

    def degrees(self, x_m: FloatArray, y_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return latitudes and longitudes."""
        points = x_m + 1j * y_m
        points = points + self._offsets_m(points)
        return locate_all(self._frame, points.real, points.imag)

    def places_m(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        """Undo `degrees`, as [place][x, y]."""
        points = seen = project_all(latitude, longitude, self._frame) @ np.array([1, 1j])
        for _ in range(4 * self.is_stretched):  # Each pass divides the error by 20 or more.
            points = seen - self._offsets_m(points)
        return np.column_stack([points.real, points.imag])

    def _offsets_m(self, points: ComplexArray) -> ComplexArray:
        """Return the offsets at points x + iy."""
        if not self.is_stretched:
            return np.zeros_like(points)
        return np.asarray(self._basis(points)[..., : len(self._terms)] @ self._terms)

    def _basis(self, points: ComplexArray) -> FloatArray:
        scaled = (points - self._centre) / self._radius_m
        x, y = np.clip([scaled.real, scaled.imag], -_REACH, _REACH)
        return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)
