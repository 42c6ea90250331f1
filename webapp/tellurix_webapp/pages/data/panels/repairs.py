"""The Data page's repairs to what was recorded, one task at a time, in the order they apply."""

from collections.abc import Callable
from typing import Any, get_args

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.data.geography.positions import (
    MAX_TABLE_BYTES,
    lacking_positions,
    read_positions,
    write_positions,
)
from tellurix_engine.data.processing.profile_settings import Channel
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import decode
from tellurix_engine.prose import count, listing
from tellurix_webapp.forms.settings_form import written
from tellurix_webapp.layout import FIELD, Fold, called, column, row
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


def repairs_panel(state: PageState) -> Viewable:
    def has(*names: str) -> bool:
        return bool(state.choices.keys() & set(names))

    tasks = [
        _task(
            state,
            "Give or correct positions",
            "For sites that have no position in their files, or a wrong one.",
            _positions(state),
            lambda: state.profile is None or has("positions", "positions_m"),
        ),
        _task(
            state,
            "Reverse a channel",
            "A sensor that was wired backwards puts a phase in the opposite quadrant.",
            _channels(state),
            lambda: bool(state.reversals) or has("reversed_channels"),
        ),
        _task(
            state,
            "Turn to true north",
            "For files whose north is magnetic north. East is positive.",
            _declination(state),
            lambda: has("declination_deg", "site_declination_deg"),
        ),
        _task(
            state,
            "Merge recordings",
            "Join two recordings of one site, such as a broadband and a long-period one.",
            _merging(state),
            lambda: bool(state.mergeable) or has("merge_sites"),
        ),
    ]
    return column(*tasks[: 3 if state.is_sounding else None])


def _task(
    state: PageState, title: str, about: str, fields: Viewable, is_due: Callable[[], bool]
) -> Viewable:
    """Return a fold that opens itself when the data or the choices come to need it."""
    fold, was_due = Fold(title, text("hint", about), fields), False

    def show() -> None:
        nonlocal was_due
        if is_due() and not was_due:
            fold.open()
        was_due = is_due()

    state.watch(show)
    return fold.view


def _for_site(state: PageState, name: str, value: Any) -> None:
    state.change(**{name: with_entry(getattr(state.settings, name), state.site, value)})


def _channels(state: PageState) -> Viewable:
    (sensors,) = setting_fields(state, {"sensor_azimuth_deg": "as in the files"})
    channels = bound(
        state,
        pn.widgets.CheckButtonGroup(
            options=list(get_args(Channel)), height=30, **called("Reversed channels"), **FIELD
        ),
        lambda: list(state.settings.reversed_channels.get(state.site, [])),
        lambda ticked: _for_site(state, "reversed_channels", ticked or None),
        of_site=True,
    )
    heading, found = text(), text()

    def show() -> None:
        heading.object = html("label", f"Reversed channels at {state.site}")
        by_hand = [
            f"{'+'.join(own)} of {at}" for at, own in state.settings.reversed_channels.items()
        ]
        said = [f"You reversed {listing(by_hand)}."] if by_hand else []
        said += [step.reason for step in state.survey.record.steps if step.step == "polarity"]
        said += [f"Check {_suspects(state)}."] if state.reversals else []
        found.object = html("hint", " ".join(said)) if said else ""
        sensors.visible = bool(by_hand)

    state.watch(show)
    return column(heading, channels, sensors, found)


def _declination(state: PageState) -> Viewable:
    (everywhere,) = setting_fields(state, {"declination_deg": "0"})
    own = bound(
        state,
        text_field("At this site (°)", "the same", "This site's declination, if it differs."),
        lambda: written(state.settings.site_declination_deg.get(state.site)),
        lambda typed: _for_site(state, "site_declination_deg", number(typed)),
        of_site=True,
    )
    own.visible = not state.is_sounding
    return row(everywhere, own)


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
        pairs = [members(first) + members(second) for first, second in state.mergeable]
        names = [name for group in pairs for name in group]
        state.change(merge_sites=[*groups_without(*names), *pairs])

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
        pairs.label = f"Merge {count(len(state.mergeable), 'pair')} recorded at one spot"
        pairs.visible, apart.visible = bool(state.mergeable), len(members(state.site)) > 1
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
    if state.reversals:
        said.append(
            "Phases lie in the opposite quadrant, so a channel may be reversed, at "
            f"{_suspects(state)}. See Repair."
        )
    if state.mergeable:
        pairs = listing(map(" + ".join, state.mergeable), 4)
        said.append(
            f"One spot was recorded in two bands by {pairs}. They stay distinct unless you merge "
            "them under Repair."
        )
    return said


def _suspects(state: PageState) -> str:
    guesses = {"xy": "Ex or Hy", "yx": "Ey or Hx"}
    found = state.reversals.items()
    return listing((f"{site} ({'; '.join(guesses[c] for c in own)})" for site, own in found), 4)
