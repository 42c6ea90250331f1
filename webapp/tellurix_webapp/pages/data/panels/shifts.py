"""The Data page's fields for a table of static shifts, pasted or uploaded."""

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import decode
from tellurix_engine.io.tables.static_shifts import MAX_CHARACTERS, read_shifts, write_shifts
from tellurix_webapp.layout import FIELD, column
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import action, bound, table_file
from tellurix_webapp.pages.data.state import PageState

_HELP = (
    "The data are divided by a shift (MT / TDEM), and multiplied by a correction. Head the columns "
    "with one of those words, and with log10 if they hold logarithms. One column serves both modes."
)


def shift_table_fields(state: PageState) -> Viewable:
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
        description=_HELP,
        rows=4,
        max_length=MAX_CHARACTERS,
        **FIELD,
    )
    bound(state, box, lambda: write_shifts(state.settings.static_shift), take)
    upload = table_file(state, "File of static shifts", MAX_CHARACTERS, take)
    use = action("Use this table", lambda: None)  # Leaving the box is what sends its text.
    heading = text("data.part", "Static shifts from TDEM", "Paste a table, or choose a CSV file.")
    return column(heading, box, use, upload, remarks)
