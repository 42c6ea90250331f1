"""The Data page's fields for a table of static shifts, pasted or uploaded."""

import panel as pn
from panel.viewable import Viewable

from engine.data.formats.shift_table import MAX_CHARACTERS, read_shifts, write_shifts
from engine.data.formats.text import decode
from engine.errors import InputError
from webapp.layout import FIELD, called, column
from webapp.markup import html, text
from webapp.pages.data_fields import action
from webapp.pages.data_state import Workbench
from webapp.visit import reporting

_HELP = (
    "The data are divided by a shift (MT / TDEM), and multiplied by a correction. Head the columns "
    "with one of those words, and with log10 if they hold logarithms. One column serves both modes."
)


def shift_table_fields(bench: Workbench) -> Viewable:
    """The box shows the corrections in use, and replaces them. A file adds to them."""
    remarks = text()

    def take(words: str, kept: dict[str, tuple[float, float]]) -> None:
        said = ""
        with reporting(remarks):
            shifts = read_shifts(words, bench.table.sites)
            bench.change(static_shift=kept | shifts.corrections)
            said = html("notices", shifts.warnings, "warning") + html(
                "hint", " ".join(shifts.notes)
            )
        if said:
            remarks.object = said

    def take_typed(typed: str) -> None:
        if typed.strip():
            take(typed, {})
        else:
            bench.change(static_shift=None)

    def take_file(content: bytes) -> None:
        if (words := decode(content)[0]) is None:
            with reporting(remarks):
                raise InputError("That is not a text file. Save the table as CSV, or paste it.")
        else:
            take(words, bench.settings.static_shift)
        upload.clear()  # So that the same file can be chosen again, as after Undo.

    box = pn.widgets.TextAreaInput(
        label="Table of static shifts",
        placeholder="site, TE shift, TM shift\nA01, 1.8, 0.6",
        description=_HELP,
        rows=4,
        max_length=MAX_CHARACTERS,
        **FIELD,
    )
    shown = [""]

    def show() -> None:
        """Follow the choices only when the shifts change, so that a refused table can be mended."""
        if (table := write_shifts(bench.settings.static_shift)) != shown[0]:
            shown[0], box.value, remarks.object = table, table, ""

    bench.watch(show)
    box.param.watch(lambda event: None if bench.is_telling else take_typed(event.new), "value")
    upload = pn.widgets.FileInput(
        accept=".csv,.tsv,.txt", **called("File of static shifts"), **FIELD
    )
    upload.param.watch(lambda event: take_file(event.new) if event.new else None, "value")
    use = action("Use this table", lambda: None)  # Leaving the box is what sends its text.
    heading = text("data.part", "Static shifts from TDEM", "Paste a table, or choose a CSV file.")
    return column(heading, box, use, upload, remarks)
