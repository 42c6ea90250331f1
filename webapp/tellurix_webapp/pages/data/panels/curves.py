"""The chosen site's curves on the Data page, with their masks and corrections."""

from contextlib import suppress
from functools import partial

import numpy as np
import panel as pn

from tellurix_engine.data.diagnostics.dplus import dplus
from tellurix_engine.data.diagnostics.mask_proposals import propose_masks
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.processing.selection import sites_named
from tellurix_engine.data.table import MODES, TIPPERS, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.plot_style import CURVE_NAMES
from tellurix_webapp.layout import WRAPPING, column, row, share
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import bound
from tellurix_webapp.pages.data.panels.masks import marks_of, toggle
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.data.sounding import SoundingPlot
from tellurix_webapp.plots.data.tipper import TipperPlot
from tellurix_webapp.widgets.site_picker import KEYS, SitePicker

_HOW = "Click a point, or drag round several, to mask or unmask them. The wheel zooms."


class SiteCurves:
    """One site's curves. `with_dplus` adds the best fit that any layered earth can give.

    `view` has the resistivity and the phase. The page may put `tipper` where it has room.
    """

    def __init__(self, state: PageState, with_dplus: bool = False) -> None:
        self._state, self._with_dplus = state, with_dplus
        self._picker = SitePicker(state.names, lambda: state.choose(self._picker.name))
        self._plot = SoundingPlot(530 if state.is_sounding else 500, partial(toggle, state))
        self.tipper = None
        if not with_dplus and state.table.has(*TIPPERS).any():
            self.tipper = TipperPlot(220, self._plot.periods, partial(toggle, state))
        use = bound(
            state,
            pn.widgets.Checkbox(label="Use this site", margin=0, align="center"),
            lambda: state.site not in state.settings.exclude_sites,
            self._use_site,
        )
        self._key = text()
        self.view = column(self._plot.view, self._key, styles=share(4, 560))
        if not state.is_sounding:
            self.view.insert(0, row(self._picker.view, use, styles=WRAPPING, margin=(0, 0, 4, 0)))

    def show(self) -> None:
        state = self._state
        self._picker.offer(state.names, state.site)
        sites = state.profile.measured.sites if state.profile else ()
        is_used = any(site.name == state.site for site in sites)
        said = self._show_used() if is_used else self._show_unused()
        subject = state.address.subject
        if not is_used:  # The choices leave this site out, so it is taken as it was read.
            subject = {"survey": state.address.survey.id}
        sounding = state.address.visit.link("sounding", **subject, site=state.site)
        self._key.object = html("data.key", " ".join(said), sounding)

    def _show_used(self) -> list[str]:
        state, profile = self._state, self._state.profile
        assert profile is not None
        rows = sites_named(profile.measured, [state.site])
        measured, table = profile.measured.select(rows), profile.corrected.rows.select(rows)
        used = profile.corrected.used[rows]
        masked = set(marks_of(table, ~used))
        doubtful = np.logical_or(*propose_masks(measured).values())
        proposed = set(marks_of(table, doubtful & used))
        inverted = profile.data.select(sites_named(profile.data, [state.site]))
        thinned = state.settings.periods_per_decade or state.settings.common_periods_s
        changed = not np.array_equal(measured.value, table.value)
        said = [_HOW] if state.is_sounding else [KEYS, _HOW]
        said += ["Ringed points look wrong."] if proposed else []
        fits = dplus(inverted, state.floors) if self._with_dplus else []
        self._plot.show(
            table,
            curve_names(table),
            masked,
            inverted if thinned and not self._with_dplus else None,
            proposed,
            measured if changed else None,
            {fit.name: fit.response for fit in fits},
        )
        if self._with_dplus:
            misfits = (f"{CURVE_NAMES[fit.name]} has an RMS of {fit.rms:.2f}." for fit in fits)
            return ["Lines are D⁺.", *misfits, *said]
        if self.tipper:
            self.tipper.show(table, masked, proposed)
        if thinned:
            said.append("Lines join the common periods.")
        return [*said, "Bars are the errors before the floor."]

    def _show_unused(self) -> list[str]:
        state = self._state
        table = state.survey.select(sites_named(state.survey, [state.site]))
        if state.profile and state.profile.strike_deg is not None:
            with suppress(InputError):  # A site that cannot be turned is shown as it is.
                table = rotate(table, state.profile.strike_deg)[0]
        hollow = set(marks_of(table)) if state.profile else set()
        self._plot.show(table, curve_names(table), hollow)
        if self.tipper:
            self.tipper.show(table, hollow, ())
        return ["This site is not in the profile." if state.profile else "In the file's own axes."]

    def _use_site(self, use: bool) -> None:
        others = set(self._state.settings.exclude_sites) - {self._state.site}
        self._state.change(exclude_sites=sorted(others if use else {*others, self._state.site}))


def curve_names(table: DataTable) -> tuple[str, ...]:
    return ("xy", "yx") if table.has(*MODES["TE"], *MODES["TM"]).any() else ("det",)
