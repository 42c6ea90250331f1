"""The page for a deleted entry, which offers to restore it."""

from panel.viewable import Viewable

from tellurix_db.bin.hiding import KINDS
from tellurix_webapp.layout import card, stack
from tellurix_webapp.markup import text
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.deleting import BinList, binned_view


def page(visit: Visit) -> Viewable:
    for kind in KINDS:
        if (id := visit.number(kind)) is not None:
            return binned_view(visit, kind, id)
    items = BinList(visit)
    items.show()
    return stack(
        text("heading", "Bin", "What was deleted, until an editor restores or removes it."),
        card(items.view),
    )


OFF_THE_BAR = {"Bin": ("bin", page)}
