"""The chosen site's curves on the Data page, with their masks and corrections."""

from contextlib import suppress
from functools import partial

import numpy as np
import panel as pn

from tellurix_engine.data.diagnostics.dplus import dplus
from tellurix_engine.data.diagnostics.mask_proposals import propose_masks
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.processing.selection import sites_named
from tellurix_engine.data.table import MODES, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.plot_style import CURVE_NAMES
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import bound
from tellurix_webapp.pages.data.panels.masks import marks_of, toggle
from tellurix_webapp.pages.data.state import Workbench
from tellurix_webapp.plots.data.sounding import SoundingPlot
from tellurix_webapp.plots.data.tipper import TipperPlot
from tellurix_webapp.widgets.site_picker import SitePicker

_HOW = "Click a point, or drag round several, to mask or unmask them. Or type a band under Masks."


class SiteCurves:
    """With `with_dplus`, lines show the best fit that any layered earth can give."""

    def __init__(self, bench: Workbench, with_dplus: bool = False) -> None:
        self._bench, self._with_dplus = bench, with_dplus
        self._picker = SitePicker(bench.names, lambda: bench.choose(self._picker.name))
        self._plot = SoundingPlot(450 if with_dplus else 390, partial(toggle, bench))
        self._tipper = TipperPlot(145, self._plot.periods, partial(toggle, bench))
        self._tipper.view.visible = False
        use = bound(
            bench,
            pn.widgets.Checkbox(label="Use this site", margin=0, align="center"),
            lambda: bench.site not in bench.settings.exclude_sites,
            self._use_site,
        )
        self._key = text()
        self.view = column(
            row(self._picker.view, use), self._plot.view, self._tipper.view, self._key
        )

    def show(self) -> None:
        bench = self._bench
        self._picker.offer(bench.names, bench.site)
        sites = bench.profile.measured.sites if bench.profile else ()
        is_used = any(site.name == bench.site for site in sites)
        said = self._show_used() if is_used else self._show_unused()
        subject = bench.address.subject
        if not is_used:  # The choices leave this site out, so it is taken as it was read.
            subject = {"survey": bench.address.survey.id}
        sounding = bench.address.visit.link("sounding", **subject, site=bench.site)
        self._key.object = html("data.key", " ".join(said), sounding)

    def _show_used(self) -> list[str]:
        bench, profile = self._bench, self._bench.profile
        assert profile is not None
        rows = sites_named(profile.measured, [bench.site])
        measured, table = profile.measured.select(rows), profile.corrected.rows.select(rows)
        used = profile.corrected.used[rows]
        masked = set(marks_of(table, ~used))
        doubtful = np.logical_or(*propose_masks(measured).values())
        proposed = set(marks_of(table, doubtful & used))
        inverted = profile.data.select(sites_named(profile.data, [bench.site]))
        thinned = bench.settings.periods_per_decade or bench.settings.common_periods_s
        changed = not np.array_equal(measured.value, table.value)
        said = [_HOW, "Ringed points look wrong."] if proposed else [_HOW]
        lines = inverted if thinned and not self._with_dplus else None
        self._plot.show(table, _curves_of(table), masked, lines, proposed)
        self._plot.show_before(measured if changed else None)
        if self._with_dplus:
            fits = dplus(inverted, bench.floors)
            self._plot.show_lines({fit.name: fit.response for fit in fits})
            misfits = (f"{CURVE_NAMES[fit.name]} has an RMS of {fit.rms:.2f}." for fit in fits)
            return ["Lines are D⁺.", *misfits, *said]
        self._tipper.show(table, masked, proposed)
        if thinned:
            said.append("Lines join the common periods.")
        return [*said, "Bars are the errors before the floor."]

    def _show_unused(self) -> list[str]:
        bench = self._bench
        table = bench.survey.select(sites_named(bench.survey, [bench.site]))
        if bench.profile and bench.profile.strike_deg is not None:
            with suppress(InputError):  # A site that cannot be turned is shown as it is.
                table = rotate(table, bench.profile.strike_deg)[0]
        hollow = set(marks_of(table)) if bench.profile else set()
        self._plot.show(table, _curves_of(table), hollow)
        self._plot.show_before(None)
        if not self._with_dplus:
            self._tipper.show(table, hollow, ())
        return ["This site is not in the profile." if bench.profile else "In the file's own axes."]

    def _use_site(self, use: bool) -> None:
        others = set(self._bench.settings.exclude_sites) - {self._bench.site}
        self._bench.change(exclude_sites=sorted(others if use else {*others, self._bench.site}))


def _curves_of(table: DataTable) -> tuple[str, ...]:
    return ("xy", "yx") if table.has(*MODES["TE"], *MODES["TM"]).any() else ("det",)
