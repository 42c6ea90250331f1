"""From one flight line to a section whose columns are layered earths."""

from engine.data.fitted import FitSettings, Notes, for_airborne
from engine.data.flights import along_the_line
from engine.data.selection import sites_named
from engine.data.table import DataTable
from engine.earth.model import Model
from engine.earth.relief import ReliefSettings
from engine.errors import InputError
from engine.method import Inputs, Survey
from engine.physics.anisotropic import choice
from engine.physics.layered.columns import ColumnProblem
from engine.physics.section.earths import earths

MAX_SOUNDINGS = 5000
_ALONE = "Each sounding is computed over the layers of its own column, with nothing to its sides."


def is_flight_line(data: DataTable, model: Model | None, by_column: bool) -> bool:
    """Whether these are airborne data for a section, and not one sounding for layers."""
    soundings = len(data.airborne.sites)
    wants_section = by_column or soundings > 1 or not (model is None or model.is_layered)
    return soundings > 0 and wants_section and not len(data.magnetotelluric)


def over_flight_line(
    data: DataTable, settings: FitSettings, model: Model | None, reference: Model | None
) -> tuple[Inputs, DataTable, Notes]:
    """Return a method's inputs, the data as fitted, and notes. `data` has every site."""
    if choice.is_wanted(settings, model):
        raise InputError("Airborne data are fitted by isotropic models. Leave anisotropy out.")
    flown, notes = for_airborne(data, settings)
    line, turned = along_the_line(flown, settings.sites)
    line = line.select(sites_named(line, settings.sites)) if settings.sites else line
    if len(line.sites) > MAX_SOUNDINGS:
        raise InputError(
            f"The line has {len(line.sites):,} soundings, and a section takes {MAX_SOUNDINGS:,}. "
            f"Thin it: set sounding_step to {-(-len(line.sites) // MAX_SOUNDINGS)} or more."
        )
    if isinstance(settings, ReliefSettings) and settings.relief == "auto":
        # Heights are measured from the ground, where the thinnest layers are needed.
        settings = settings.model_copy(update={} if settings.topography else {"relief": "flat"})
    start = earths(line, settings, model, reference)
    problem = ColumnProblem(start.data, start.model)
    inputs = Inputs(
        problem,
        problem.parameters(start.model),
        problem.parameters(start.reference) if start.reference else None,
        Survey(start.data, lambda rows: ColumnProblem(rows, start.model), is_by_column=True),
        soundings=problem.soundings,
        is_given=model is not None,
    )
    return inputs, start.data, (*notes, *turned, *start.notes, _ALONE)


def line_response(section: Model, like: DataTable) -> DataTable:
    """Return the rows of a flight line with the response of each sounding's own column."""
    if len(like.airborne) < len(like):
        raise InputError("Over a section, airborne rows are computed alone. Give them separately.")
    problem = ColumnProblem(along_the_line(like)[0], section)
    return like.with_reals(problem.predict(problem.parameters(section)))
