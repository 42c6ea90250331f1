"""The Data page's panel for static shift, twist and shear."""

from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import decode
from tellurix_engine.io.tables.static_shifts import MAX_CHARACTERS, read_shifts, write_shifts
from tellurix_engine.prose import plain
from tellurix_webapp.forms.settings_form import written
from tellurix_webapp.layout import FIELD, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import (
    action,
    bound,
    number,
    setting_fields,
    table_file,
    text_field,
    with_entry,
)
from tellurix_webapp.pages.data.state import PageState

_GREY = "Grey dots on the curves are the data as measured."
_SHIFTS_HELP = (
    "The data are divided by a shift (MT / TDEM), and multiplied by a correction. Head the columns "
    "with one of those words, and with log10 if they hold logarithms. One column serves both modes."
)


def corrections_panel(state: PageState) -> Viewable:
    blanks = {"decompose": "", "median_shift": "", "median_sites": "", "median_band_s": "shortest"}
    decompose, median, sites, band = setting_fields(state, blanks)
    options, heading = row(sites, band), text()

    def read(mode: int) -> str:
        factor = state.settings.static_shift.get(state.site, (1, 1))[mode]
        return "" if factor == 1 else written(factor)

    def write(mode: int, typed: str) -> None:
        pair: list[Any] = list(state.settings.static_shift.get(state.site, (1, 1)))
        pair[mode] = 1 if (factor := number(typed)) is None else factor
        own = None if pair == [1, 1] else pair
        state.change(static_shift=with_entry(state.settings.static_shift, state.site, own))

    by_hand = [
        bound(
            state,
            text_field(f"{name} resistivity ×", "1"),
            partial(read, n),
            partial(write, n),
            of_site=True,
        )
        for n, name in enumerate(("TE", "TM"))
    ]

    def show() -> None:
        options.visible = state.settings.median_shift
        said = ""
        names = [site.name for site in state.profile.measured.sites] if state.profile else []
        if state.profile and state.settings.median_shift and state.site in names:
            te, tm = state.profile.corrected.factors[names.index(state.site)]
            said = f"With the median, TE is multiplied by {plain(te)} and TM by {plain(tm)}."
        heading.object = html("data.part", f"Static shift by hand at {state.site}", said)

    state.watch(show)
    if state.is_sounding:
        return column(text("hint", _GREY), decompose, heading, row(*by_hand))
    everywhere = text("data.part", "At every site", _GREY), decompose, median, options
    return column(*everywhere, heading, row(*by_hand), _shift_table(state))


def _shift_table(state: PageState) -> Viewable:
    """Return a text box that shows and replaces the shifts, and an upload that adds to them."""
    remarks = text()

    def take(typed: str | bytes) -> None:
        remarks.object = ""
        if (words := typed if isinstance(typed, str) else decode(typed)[0]) is None:
            raise InputError("That is not a text file. Save the table as CSV, or paste it.")
        if isinstance(typed, str) and not typed.strip():
            state.change(static_shift=None)
            return
        shifts = read_shifts(words, state.table.sites)
        kept = state.settings.static_shift if isinstance(typed, bytes) else {}
        state.change(static_shift=kept | shifts.corrections)
        notes = html("hint", " ".join(shifts.notes))
        remarks.object = html("notices", shifts.warnings, "warning") + notes

    box = pn.widgets.TextAreaInput(
        label="Table of static shifts",
        placeholder="site, TE shift, TM shift\nA01, 1.8, 0.6",
        description=_SHIFTS_HELP,
        rows=4,
        max_length=MAX_CHARACTERS,
        **FIELD,
    )
    bound(state, box, lambda: write_shifts(state.settings.static_shift), take)
    upload = table_file(state, "File of static shifts", MAX_CHARACTERS, take)
    use = action("Use this table", lambda: None)  # Leaving the box is what sends its text.
    heading = text("data.part", "Static shifts from TDEM", "Paste a table, or choose a CSV file.")
    return column(heading, box, use, upload, remarks)
