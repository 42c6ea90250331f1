"""The demo's Home: a short path to a verdict, and a gallery of finished examples."""

import panel as pn
from panel.viewable import Viewable

from tellurix_db.access.actors import Actor
from tellurix_db.access.rights import SCRATCH
from tellurix_db.access.visitors import Visitors
from tellurix_db.catalogue import Catalogue
from tellurix_db.examples.gallery import DEEP, EXHIBITS, MODEL, OTHERS, VERDICT, VOLUMES, Gallery
from tellurix_db.records import RunState
from tellurix_webapp.access.quotas import Quotas
from tellurix_webapp.layout import card, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import link, reporting
from tellurix_webapp.widgets.upload import upload_card

_RECENT = 6
_POLL_MS = 2000


def view(catalogue: Catalogue, visitor: Actor, quotas: Quotas) -> Viewable:
    path, gallery = text(), text()

    def show() -> bool:
        """Return whether an example is still to come."""
        runs = Gallery(catalogue).runs()
        model, asking = runs.get(MODEL), ""
        if model and model.state == RunState.FINISHED:
            asking = link("appraise", run=model.id, method="feature", settings={"region": DEEP})
        path.object = html("home.path", model, runs.get(VERDICT), DEEP, asking)
        gallery.object = html("home.gallery", (*VOLUMES, *OTHERS), runs)
        return len(runs) < len(EXHIBITS) or not all(run.state.is_over for run in runs.values())

    def poll() -> None:
        is_waiting = False
        with reporting(text()):
            is_waiting = show()
        if not is_waiting:
            polling.stop()

    if show():
        polling = pn.state.add_periodic_callback(poll, _POLL_MS)
    own = catalogue.runs.search(
        project=f"{visitor.name}/{SCRATCH}", limit=_RECENT, fold_sweeps=True
    )
    expiry = Visitors(catalogue.database).expiry(visitor)
    limits = card(text("home.quotas", quotas, expiry), level=True)
    return stack(
        text("home.welcome"),
        path,
        *([text("runs.cards", own, "Your runs")] if own.runs else []),
        gallery,
        row(upload_card(), limits) if expiry else limits,
    )
