"""A run's small picture, made from only those parts of its result that it shows."""

from collections.abc import Sequence

from tellurix_db.runs.results import read_main_model
from tellurix_db.runs.submission import finished_run
from tellurix_db.storage.arrays import unpack_array, unpack_model, unpack_table
from tellurix_db.storage.database import Database
from tellurix_db.tables import ResultPart, RunResult
from tellurix_engine.conventions import Json
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.plotting.plot_style import MISFIT_PALETTE, drawn
from tellurix_engine.plotting.thumbnails import Colouring, model_thumbnail

_MODELS = {
    "trial": "trial",
    "spectrum": "trial",
    "depth": "cut",
    "recovery": "recovered",
    "robustness": "blocky",
}
"""By method, the model that says more than the appraised one."""
_GRIDS: dict[str, tuple[str, Sequence[str]]] = {
    "ensemble": ("spread", MISFIT_PALETTE),
    "resolution": ("resolution", PALETTE),
    "design": ("all", PALETTE),
}
"""By method, the array that is shown in place of resistivity, and its colours."""


def run_thumbnail(database: Database, id: int, region: Region | None = None) -> bytes:
    """Return the PNG of a finished run. It outlines `region`, or else the run's own regions."""
    with database.read() as session:
        run, head = finished_run(session, id), session.get_one(RunResult, id)
        name, palette = _GRIDS.get(run.method, ("", ()))
        own = session.get(ResultPart, (id, "model", _MODELS.get(run.method, "")))
        grid = session.get(ResultPart, (id, "array", name))
        model = unpack_model(own.content) if own else read_main_model(session, id)
        field = Colouring(unpack_array(grid.content), palette) if grid else None
        regions = [region] if region else _regions(head.settings, run.summary or {})
        data = unpack_table(head.observed)
    return model_thumbnail(model, data, regions, field)


def _regions(settings: Json, summary: Json) -> list[Region]:
    """Return the region that was asked about, or those that were edited, or the bodies found."""
    if region := drawn(settings.get("region")):
        return [region]
    edited = [edit.get("region") for edit in settings.get("edits") or ()]
    bodies = [body.get("outline") or body.get("region") for body in summary.get("bodies", ())]
    return [region for region in (*edited, *bodies) if drawn(region)]
