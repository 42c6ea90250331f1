"""Masking on the Data page: points picked on the curves, bands, and proposals."""

from collections.abc import Collection, Sequence

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_engine.conventions import BoolArray
from tellurix_engine.data.diagnostics.mask_proposals import propose_masks
from tellurix_engine.data.processing.profile_settings import EVERY, Point, Reason
from tellurix_engine.data.processing.selection import SAME_PERIOD, covered, sites_named
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing
from tellurix_webapp.layout import FIELD, column, row
from tellurix_webapp.markup import text
from tellurix_webapp.pages.data.fields import action, bound, period_end, setting_fields, text_field
from tellurix_webapp.pages.data.panels.mask_list import REASONS, MaskList
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.data.picking import Mark

_WHAT = {"All data": EVERY, "TE": "TE", "TM": "TM", "Tipper": "tipper"}
_SITES_NAMED = 4


def marks_of(table: DataTable, rows: BoolArray | None = None) -> list[Mark]:
    """Return the point of a curve that each row, or each of these rows, belongs to."""
    chosen = slice(None) if rows is None else rows
    pairs = zip(table.period_s[chosen].tolist(), table.component[chosen].tolist(), strict=True)
    return [(period_s, name.removeprefix("Z").rpartition("_")[2]) for period_s, name in pairs]


def toggle(state: PageState, picked: Collection[Mark]) -> None:
    """Mask these points of the chosen site; or, if all of them are masked, bring them back."""
    if not state.profile or not (own := sites_named(state.profile.measured, [state.site])).any():
        return
    table, kept = state.profile.measured.select(own), state.profile.kept[own]
    settings = state.settings
    rows = np.array([mark in picked for mark in marks_of(table)], dtype=np.bool_)
    if not rows.any():
        return
    by_rule = covered(table, settings, lambda: propose_masks(table))

    def points(chosen: BoolArray) -> list[Point]:
        pairs = zip(table.period_s[chosen].tolist(), table.component[chosen].tolist(), strict=True)
        return [(state.site, float(f"{period_s:.7g}"), name) for period_s, name in pairs]

    masked, unmasked = (_without(old, points(rows)) for old in (settings.masked, settings.unmasked))
    if kept[rows].any():
        masked += points(rows & ~by_rule)
    else:
        unmasked += points(rows & by_rule)
    state.change(masked=masked, unmasked=unmasked)


def _without(points: Sequence[Point], gone: Sequence[Point]) -> list[Point]:
    def is_gone(point: Point) -> bool:
        return any(
            point[::2] == other[::2] and abs(point[1] / other[1] - 1) <= 2 * SAME_PERIOD
            for other in gone
        )

    return [point for point in points if point[0] != gone[0][0] or not is_gone(point)]


def summary(state: PageState) -> str:
    """Say what has been left out."""
    said = []
    if sites := state.settings.exclude_sites:
        said.append(f"Left out: {listing(sites, _SITES_NAMED)}.")
    if masked := state.profile and state.profile.masked_count:
        said.append(f"{count(masked, 'point')} masked.")
    return " ".join(said)


def masks_panel(state: PageState) -> Viewable:
    boxes = {reason: _proposal(state, reason) for reason in REASONS}
    shortest, longest = text_field("From (s)", "shortest"), text_field("To (s)", "longest")
    what = pn.widgets.Select(label="What", options=_WHAT, **FIELD)

    here = "Mask the band" if state.is_sounding else "At this site"
    answered = [("", "", what.value)]

    def mask_band(site: str) -> None:
        answered[0] = (shortest.value, longest.value, what.value)

        def add() -> None:
            low = period_end(state, shortest.value, is_longest=False) or 0.0
            high = period_end(state, longest.value, is_longest=True)
            high = float(f"{1.01 * state.table.period_s.max():.3g}") if high is None else high
            for field, end in ((shortest, low), (longest, high)):
                if isinstance(end, str):
                    raise InputError(f"“{field.label}” cannot be {end!r:.40}: give a number.")
            state.change(masked_bands=[*state.settings.masked_bands, (site, low, high, what.value)])

        state.act(add)

    def check_band() -> None:
        typed = (shortest.value, longest.value, what.value)
        if (shortest.value + longest.value).strip() and typed != answered[0]:
            press = " or ".join(f"“{button.label}”" for button in buttons)
            raise InputError(
                f"The band under Masks is not masked yet. Press {press}, or clear its From and To."
            )

    state.checks.append(check_band)

    def show() -> None:
        for reason, box in boxes.items():
            found = state.oriented.proposals[reason].sum() if state.oriented else 0
            box.label = f"{REASONS[reason]} ({count(found, 'point')})"

    state.watch(show)
    buttons = [action(here, lambda: mask_band(state.site))]
    buttons += [] if state.is_sounding else [action("At every site", lambda: mask_band(EVERY))]
    return column(
        MaskList(state).view,
        text("data.part", "Mask a band"),
        row(shortest, longest, what, styles={"gap": "6px"}),
        row(*buttons),
        text("data.part", "Proposed masks", "They are ringed on the curves. Tick to accept."),
        *boxes.values(),
        *setting_fields(state, {"max_skew_deg": "any"}),
    )


def _proposal(state: PageState, reason: Reason) -> pn.widgets.Checkbox:
    def write(accepted: bool) -> None:
        others = [other for other in state.settings.mask_proposed if other != reason]
        state.change(mask_proposed=[*others, reason] if accepted else others)

    box = pn.widgets.Checkbox(label=REASONS[reason], **FIELD)
    return bound(state, box, lambda: reason in state.settings.mask_proposed, write)
