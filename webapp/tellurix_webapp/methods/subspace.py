"""The view of `subspace`, which can be continued with other search vectors."""

from dataclasses import replace

from tellurix_db.records import RunRecord
from tellurix_webapp.methods import inversion
from tellurix_webapp.views.method_view import Links, after_an_inversion
from tellurix_webapp.visit import Visit, link


def _next_steps(visit: Visit, run: RunRecord) -> Links:
    more = ("Continue with new rectangles", link("invert", parent=run.id, start=run.id))
    return after_an_inversion(visit, run, more)


VIEW = replace(inversion.VIEW, method="subspace", next_steps=_next_steps)
