"""The view of `stitched`, whose model is a start for a 2-D inversion."""

from dataclasses import replace

from tellurix_db.records import RunRecord, RunState
from tellurix_webapp.methods import inversion
from tellurix_webapp.views.method_view import Links
from tellurix_webapp.visit import Visit, link


def _next_steps(visit: Visit, run: RunRecord) -> Links:
    whole = ("Invert the line as one", link("invert", dataset=run.dataset_id, start=run.id))
    again = ("Run again with changes", link("invert", parent=run.id))
    return [whole, again] if run.state == RunState.FINISHED else [again]


VIEW = replace(inversion.VIEW, method="stitched", next_steps=_next_steps)
