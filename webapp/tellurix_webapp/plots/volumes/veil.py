"""Fading in a volume: the page's poorly resolved cells, and their shape on a slice."""

from collections.abc import Callable

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

from tellurix_engine.conventions import BoolArray, ComplexArray, FloatArray
from tellurix_engine.earth.mesh import Mesh, centres
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.plot_style import VEIL_OPACITY
from tellurix_webapp.layout import at_once


class VolumeVeil:
    """The cells that are faded in every picture of a page."""

    def __init__(self) -> None:
        self._covered: tuple[Mesh, BoolArray] | None = None
        self._watchers: list[Callable[[], None]] = []

    @classmethod
    def of_page(cls) -> "VolumeVeil":
        """Return the veil of the browser tab that is being served."""
        document = pn.state.curdoc
        return vars(document).setdefault("tellurix_volume_veil", cls()) if document else cls()

    def watch(self, changed: Callable[[], None]) -> None:
        self._watchers.append(changed)

    def cover(self, mesh: Mesh, cells: BoolArray) -> None:
        """Fade these cells, and no others."""
        self._set((mesh, cells))

    def lift(self) -> None:
        self._set(None)

    def over(self, field: Field, mesh: Mesh) -> BoolArray:
        """Mark the faded cells of a field on any mesh. A measure of resolution has none."""
        if self._covered is None or field.is_measure:
            return np.zeros(mesh.shape, dtype=np.bool_)
        own, cells = self._covered
        pairs = zip(own.edges_m[::-1], mesh.edges_m[::-1], strict=True)
        return cells[np.ix_(*(np.searchsorted(a[1:-1], centres(b)) for a, b in pairs))]

    def _set(self, covered: tuple[Mesh, BoolArray] | None) -> None:
        self._covered = covered
        with at_once():
            for changed in self._watchers:
                changed()


class SliceVeil:
    """A translucent white shape over some cells of a slice."""

    def __init__(self, plot: figure, turn_deg: float = 0) -> None:
        """The cells are turned clockwise about the origin."""
        self._source, self._turn = ColumnDataSource({"x": [], "y": []}), np.radians(turn_deg)
        plot.patch(
            source=self._source, fill_color="white", fill_alpha=VEIL_OPACITY, line_color=None
        ).name = "veil"

    def cover(self, cells: BoolArray, across: FloatArray, upright: FloatArray) -> None:
        """Fade cells [upright][across] that lie between these edges."""
        if cells.any() or len(self._source.data["x"]):
            points = _runs(cells, across, upright) * np.exp(-1j * self._turn)
            self._source.data = {"x": points.real.astype("f4"), "y": points.imag.astype("f4")}


def _runs(cells: BoolArray, across: FloatArray, upright: FloatArray) -> ComplexArray:
    """Return a box for each run along a column, with NaN between. As one shape, no seam shows."""
    column, ends = np.nonzero(np.diff(cells.T, prepend=False, append=False))
    left, right = across[column[::2]], across[column[::2] + 1]
    low, high = 1j * upright[ends[::2]], 1j * upright[ends[1::2]]
    corners = [left + low, right + low, right + high, left + high, left * np.nan]
    return np.column_stack(corners).ravel()
