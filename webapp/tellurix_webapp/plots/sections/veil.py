"""The veil that fades poorly resolved cells. All sections of a page share one."""

from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from tellurix_engine.conventions import BoolArray
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.plotting.plot_style import VEIL_OPACITY

_OF_PAGE: WeakKeyDictionary[Any, ref[ColumnDataSource]] = WeakKeyDictionary()
"""The source of each page's veil. Values are weak too, since a source refers to its document."""


class Veil:
    """A translucent white shape in km, which can lie over a section of any mesh."""

    def __init__(self, source: ColumnDataSource | None = None) -> None:
        self._source = source or ColumnDataSource({"x": [], "y": []})

    @classmethod
    def of_page(cls) -> "Veil":
        """Return the veil of the browser tab that is being served."""
        if (document := pn.state.curdoc) is None:
            return cls()
        known = _OF_PAGE.get(document)
        veil = cls(known() if known else None)
        _OF_PAGE[document] = ref(veil._source)
        return veil

    def lay_over(self, plot: Any) -> None:
        plot.patch(
            source=self._source, fill_color="white", fill_alpha=VEIL_OPACITY, line_color=None
        ).name = "veil"

    def cover(self, mesh: Mesh, cells: BoolArray) -> None:
        """Fade these cells, and no others."""
        # One shape with a box for each run down a column: separate shapes would show their seams.
        steps = np.diff(cells.T.astype(np.int8), prepend=0, append=0)
        column, top = np.nonzero(steps > 0)
        bottom = np.nonzero(steps < 0)[1]
        y, z, gap = mesh.y_edges_m / 1e3, mesh.z_edges_m / 1e3, np.full(len(column), np.nan)
        left, right = y[column], y[column + 1]
        self._source.data = {
            "x": np.column_stack([left, right, right, left, gap]).ravel(),
            "y": np.column_stack([z[top], z[top], z[bottom], z[bottom], gap]).ravel(),
        }

    def lift(self) -> None:
        self._source.data = {"x": [], "y": []}
