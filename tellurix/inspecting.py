"""Judging data from Python and the command line: what the Data page shows, as tables and files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tellurix.api.loading import Data, PathLike, Remarks, load
from tellurix_engine.conventions import Json
from tellurix_engine.data.diagnostics.diagnosis import Diagnosis
from tellurix_engine.data.geography.positions import read_positions
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import decode
from tellurix_engine.io.tables.static_shifts import read_shifts
from tellurix_engine.settings import refuse_unknown


def inspect(data: Data, **settings: Any) -> Diagnosis:
    """Judge the data. `settings` are the profile's and the floors.

    The result's `tables` are phase_tensors, arrows, strike, decomposition, dplus and
    proposed_masks, each a mapping of columns; its `sentences` sum them up.
    """
    kinds = (ProfileSettings, FloorSettings)
    refuse_unknown(settings, [name for kind in kinds for name in kind.fields()])
    choices, floors = (kind.own(settings) for kind in kinds)
    chosen, least = ProfileSettings.parse(choices), FloorSettings.parse(floors)
    remarks = Remarks()
    profile = build_profile(load(data, remarks), chosen)
    remarks.add(profile.notes, profile.warnings)
    remarks.tell()
    return Diagnosis(profile, least)


def save_diagnosis(diagnosis: Diagnosis, folder: PathLike) -> Path:
    """Write each table as CSV, and the figures as PNG, into a folder."""
    from tellurix_engine.results.diagnostics import write_diagnosis  # Matplotlib is slow to load.

    return write_diagnosis(diagnosis, Path(folder))


def positions_from(path: PathLike, data: Data) -> Json:
    """Return the settings that give the sites of `data` the positions in a table."""
    sites = [site.name for site in load(data, Remarks()).sites]
    with _text_of(path) as text:
        settings, notes = read_positions(text, sites)
    if not any(settings.values()):
        raise InputError(f"{path}: holds no position. Save site, latitude and longitude as CSV.")
    Remarks(warnings=list(notes)).tell()
    return settings


def shifts_from(path: PathLike, data: Data) -> Json:
    """Return the setting `static_shift` that corrects the sites of `data` by a table's factors.

    The table has a column site, and "TE shift" and "TM shift" (which the data are divided by) or
    "TE correction" and "TM correction" (which they are multiplied by).
    """
    sites = load(data, Remarks()).sites
    with _text_of(path) as text:
        shifts = read_shifts(text, sites)
    remarks = Remarks()
    remarks.add(*((f"{path}: {one}" for one in said) for said in (shifts.notes, shifts.warnings)))
    remarks.tell()
    return {"static_shift": shifts.corrections}


@contextmanager
def _text_of(path: PathLike) -> Iterator[str]:
    """Yield a table's text, and name its file in any refusal."""
    try:
        if (text := decode(Path(path).read_bytes())[0]) is None:
            raise InputError("is not a text file. Save the table as CSV.")
        yield text
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
