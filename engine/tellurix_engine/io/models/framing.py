"""Bring data into the frame of the models that they are to be used with."""

from dataclasses import replace

from tellurix_engine.data.direct_current import profile_with_dc
from tellurix_engine.data.geography.projection import is_located, place
from tellurix_engine.data.processing.orientation import saved_frame
from tellurix_engine.data.processing.profile import Profile, ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.io.models.anchoring import anchor_of
from tellurix_engine.io.models.found import Doubt, Found


def profile_for(table: DataTable, choices: ProfileSettings, *models: Found) -> Profile:
    """Build the profile in the frame of the first model that has one, or else with its strike."""
    for found in models:
        if anchor := anchor_of(found, table):
            table, said = anchor.before_placing(table)
            line = profile_with_dc(table, choices, anchor.frame)
            notes = (*anchor.notes, *said)
            return replace(
                line,
                data=anchor.after_placing(line.data, [*choices.positions, *choices.positions_m]),
                notes=(*line.notes, *(note for note in notes if not isinstance(note, Doubt))),
                warnings=(*line.warnings_in_3d, *(n for n in notes if isinstance(n, Doubt))),
            )
        if found.frame:
            return profile_with_dc(table, choices, found.frame)
    for found in models:
        choices = with_its_strike(choices, found, table)
    return profile_with_dc(table, choices)


def with_sites_on(found: Found, table: DataTable) -> tuple[DataTable, tuple[str, ...]]:
    """Return the same rows, none turned, with their sites in the model's frame; and notes."""
    if anchor := anchor_of(found, table):
        table, notes = anchor.before_placing(table)
        table = place(table, anchor.frame) if anchor.frame else table
        return anchor.after_placing(table), (*anchor.notes, *notes)
    if found.kind == "layers":  # They are the same everywhere.
        return table, ()
    if all(map(is_located, table.sites)):
        frame = found.frame or profile_for(table, ProfileSettings(), found).data.frame
        assert frame is not None
        return place(table, frame), ()
    if found.kind == "volume":
        return table, ()
    sites = {site.name: site for site in profile_for(table, ProfileSettings()).data.sites}
    return replace(table, sites=tuple(sites.get(site.name, site) for site in table.sites)), ()


def with_its_strike(choices: ProfileSettings, found: Found, table: DataTable) -> ProfileSettings:
    """Choose the strike that a section was made for, if the data can be turned and none is set."""
    strike_deg = found.frame.strike_deg if found.frame else found.strike_deg
    is_free = choices.strike_deg is None and table.has("Zxx").any() and not saved_frame(table)
    if strike_deg is None or not is_free or not all(map(is_located, table.sites)):
        return choices
    return choices.model_copy(update={"strike_deg": strike_deg})
