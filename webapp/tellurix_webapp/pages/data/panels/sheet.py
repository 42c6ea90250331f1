"""The Data page's sheet of every site's curves. A click opens a site."""

from collections.abc import Callable, Mapping

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.data.diagnostics.curves import Curve, curves
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.plot_style import CURVE_COLOURS, CURVE_NAMES
from tellurix_webapp.markup import text
from tellurix_webapp.pages.data.panels.curves import curve_names
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.data.sheet import SheetAxes
from tellurix_webapp.widgets.clickable import Acts, Clickable

_PAGE_SITES = 120


class SheetTab:
    def __init__(self, state: PageState, open_site: Callable[[str], None]) -> None:
        self._state = state
        acts: Acts = {"open": open_site, "page": state.choose}
        self.view = Clickable(acts, text())

    def show(self) -> None:
        """Draw the page that holds the chosen site."""
        state, profile = self._state, self._state.profile
        assert profile is not None
        rows, used = profile.corrected.rows, profile.corrected.used
        layers = {
            "kept": _Sites(rows.select(used)),
            "masked": _Sites(rows.select(~used)),
            "unused": _Sites(state.survey.select(~np.isin(state.survey.site_name, rows.site_name))),
        }
        kept = layers["kept"].curves
        rho = np.concatenate([curve.rho_ohm_m for curve in kept.values()])
        axes = SheetAxes.holding(rows.period_s, rho)
        pages = [
            state.names[at : at + _PAGE_SITES] for at in range(0, len(state.names), _PAGE_SITES)
        ]
        masked = np.bincount(rows.site[~profile.kept], minlength=len(rows.sites)).tolist()
        numbers = dict(zip((site.name for site in rows.sites), masked, strict=True))
        cells: list[Json] = [
            {"name": name, "number": numbers.get(name)}
            | {kind: sites.dots(axes, name) for kind, sites in layers.items()}
            for name in pages[state.names.index(state.site) // _PAGE_SITES]
        ]
        key = [(CURVE_NAMES[name], CURVE_COLOURS[name]) for name in kept]
        self.view.show("sheet.sites", cells, axes, key, state.site, pages)


class _Sites:
    """A table's curves, by the names of its sites."""

    def __init__(self, table: DataTable) -> None:
        found = curves(table)
        self.curves: Mapping[str, Curve] = {name: found[name] for name in curve_names(table)}
        self._index = {site.name: at for at, site in enumerate(table.sites)}

    def dots(self, axes: SheetAxes, name: str) -> list[tuple[str, str]]:
        return list(axes.dots(self.curves, self._index[name])) if name in self._index else []
