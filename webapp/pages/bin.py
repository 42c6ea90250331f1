"""Where a link to something deleted leads: it says so, and offers to restore it."""

from panel.viewable import Viewable

from db.binned import KINDS
from webapp.layout import card, stack
from webapp.markup import text
from webapp.views.deleting import BinList, binned_view
from webapp.visit import Visit


def page(visit: Visit) -> Viewable:
    for kind in KINDS:
        if (id := visit.number(kind)) is not None:
            return binned_view(visit, kind, id)
    items = BinList(visit)
    items.show()
    return stack(text("heading", "Bin", "Restore what was deleted."), card(items.view))


OFF_THE_BAR = {"Bin": ("bin", page)}
