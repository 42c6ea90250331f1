"""The Data page's panels for corrections, and for repairs to what was recorded."""

from functools import partial
from typing import Any, get_args

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.data.geography.positions import (
    MAX_TABLE_BYTES,
    lacking_positions,
    read_positions,
    write_positions,
)
from tellurix_engine.data.processing.channels import suspected_reversals
from tellurix_engine.data.processing.merging import merge_candidates
from tellurix_engine.data.processing.profile_settings import Channel
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import decode
from tellurix_engine.io.tables.static_shifts import MAX_CHARACTERS, read_shifts, write_shifts
from tellurix_engine.prose import count, listing, plain
from tellurix_webapp.forms.settings_form import written
from tellurix_webapp.layout import FIELD, called, column, row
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

_POSITIONS_HELP = (
    "A line for each site: name, latitude, longitude. Degrees may be decimal or deg:min:sec. For "
    "distances along a line, begin with the heading: site, y_m. For a map: site, easting, "
    "northing, and zone or epsg."
)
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
    return column(
        text("data.part", "At every site", "Grey dots on the curves are the data as measured."),
        decompose,
        median,
        options,
        heading,
        row(*by_hand),
        shift_table_fields(state),
    )


def repairs_panel(state: PageState) -> Viewable:
    declination, sensors = setting_fields(
        state, {"declination_deg": "0", "sensor_azimuth_deg": "as in the files"}
    )

    def for_site(name: str, value: Any) -> None:
        state.change(**{name: with_entry(getattr(state.settings, name), state.site, value)})

    own = bound(
        state,
        text_field("At this site (°)", "the same", "This site's declination, if it differs."),
        lambda: written(state.settings.site_declination_deg.get(state.site)),
        lambda typed: for_site("site_declination_deg", number(typed)),
        of_site=True,
    )
    channels = bound(
        state,
        pn.widgets.CheckButtonGroup(
            options=list(get_args(Channel)), height=30, **called("Reversed channels"), **FIELD
        ),
        lambda: list(state.settings.reversed_channels.get(state.site, [])),
        lambda ticked: for_site("reversed_channels", ticked or None),
        of_site=True,
    )
    heading = text()

    def show() -> None:
        heading.object = html("data.part", f"Reversed channels at {state.site}")
        sensors.visible = bool(state.settings.reversed_channels)

    state.watch(show)
    parts = [row(declination, own), heading, channels, sensors, _merging(state)]
    parts.insert(0 if lacking_positions(state.survey.sites) else len(parts), _positions(state))
    return column(*parts)


def _merging(state: PageState) -> Viewable:
    def groups_without(*names: str) -> list[list[str]]:
        return [group for group in state.settings.merge_sites if not set(names) & set(group)]

    def members(name: str) -> list[str]:
        return next((group for group in state.settings.merge_sites if name in group), [name])

    def merge(other: str) -> None:
        if other:
            group = members(state.site) + members(other)
            state.change(merge_sites=[*groups_without(*group), group])

    def merge_pairs() -> None:
        pairs = [members(first) + members(second) for first, second in candidates()]
        names = [name for group in pairs for name in group]
        state.change(merge_sites=[*groups_without(*names), *pairs])

    found: dict[object, list[list[str]]] = {}

    def candidates() -> list[list[str]]:
        if state.survey not in found:
            found.clear()
            found[state.survey] = merge_candidates(state.survey)
        return found[state.survey]

    partner = pn.widgets.Select(label="Merge this site with", **FIELD)
    pairs = action("Merge", merge_pairs)
    apart = action(
        "Separate this site's recordings",
        lambda: state.change(merge_sites=groups_without(state.site)),
    )
    options = column(*setting_fields(state, {"merge_period_s": "mid-overlap", "merge_levels": ""}))

    def show() -> None:
        if partner.options != (names := ["", *sorted(state.names)]):
            partner.options = names
        pairs.label = f"Merge {count(len(candidates()), 'pair')} recorded at one spot"
        pairs.visible, apart.visible = bool(candidates()), len(members(state.site)) > 1
        options.visible = bool(state.settings.merge_sites)

    state.watch(show)
    bound(state, partner, lambda: "", lambda name: merge(name) if name != state.site else None)
    return column(partner, pairs, apart, options)


def _positions(state: PageState) -> Viewable:
    remarks = text()

    def take(typed: str | bytes) -> None:
        remarks.object = ""
        if len(typed) > MAX_TABLE_BYTES:
            raise InputError(f"The table is over {MAX_TABLE_BYTES / 1e6:g} MB. Shorten it.")
        if (words := typed if isinstance(typed, str) else decode(typed)[0]) is None:
            raise InputError("That is not a text file. Save the table as CSV, or paste it.")
        found, notes = read_positions(words, {site.name for site in state.table.sites})
        if isinstance(typed, bytes):
            found = {name: getattr(state.settings, name) | own for name, own in found.items()}
        state.change(**found)
        remarks.object = html("notices", notes, "warning")

    def lacking() -> list[str]:
        return lacking_positions(state.survey.sites)

    box = pn.widgets.TextAreaInput(
        label="Positions",
        placeholder="name, latitude, longitude",
        description=_POSITIONS_HELP,
        rows=4 if lacking() else 2,
        max_length=MAX_TABLE_BYTES,
        **FIELD,
    )
    bound(state, box, lambda: write_positions(state.settings, lacking()), take)
    upload = table_file(state, "File of positions", MAX_TABLE_BYTES, take)
    use = action("Use these positions", lambda: None)  # Leaving the box is what sends its text.
    drop = action(
        "Leave out",
        lambda: state.change(exclude_sites=sorted({*state.settings.exclude_sites, *lacking()})),
    )
    buttons = row(use, drop)

    def show() -> None:
        waiting = set(lacking()) - set(state.settings.exclude_sites)
        drop.label, buttons.visible = f"Leave out {count(len(waiting), 'site')}", bool(waiting)

    state.watch(show)
    return column(box, buttons, upload, remarks)


def advice(state: PageState) -> list[str]:
    """Return warnings of faults that remain in the repaired survey."""
    said = []
    if suspects := suspected_reversals(state.survey):
        guesses = {"xy": "Ex or Hy", "yx": "Ey or Hx"}
        named = (f"{site} ({'; '.join(guesses[c] for c in own)})" for site, own in suspects.items())
        said.append(
            f"Phases lie in the opposite quadrant, so a channel may be reversed, at "
            f"{listing(named, 4)}. See Repair."
        )
    if pairs := merge_candidates(state.survey):
        said.append(
            f"One spot was recorded in two bands by {listing(map(' + '.join, pairs), 4)}. They "
            "stay distinct unless you merge them under Repair."
        )
    return said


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
