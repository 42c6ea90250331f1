"""Catalogue: find runs, datasets and surveys; choose runs to compare; delete and restore."""

from collections.abc import Callable
from functools import cache, partial

import panel as pn
from panel.viewable import Viewable

from tellurix_webapp.layout import card, column, row, stack
from tellurix_webapp.markup import text
from tellurix_webapp.pages.catalogue.data import DataList
from tellurix_webapp.pages.catalogue.runs import RunList
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.deleting import BinList


def page(visit: Visit) -> Viewable:
    builders: dict[str, Callable[[], RunList | DataList | BinList]] = {
        "runs": partial(RunList, visit),
        "datasets": partial(DataList, visit, "dataset"),
        "surveys": partial(DataList, visit, "survey"),
        "bin": partial(BinList, visit),
    }
    names, problem = list(builders), text()
    slots = [column(margin=(8, 0, 0, 0)) for _ in names]
    tabs = pn.Tabs(
        *zip(map(str.capitalize, names), slots, strict=True),
        active=names.index(visit.word("tab")) if visit.word("tab") in names else 0,
        dynamic=True,
        sizing_mode="stretch_width",
        css_classes=["lazy"],
    )
    built = cache(lambda name: builders[name]())

    def fill() -> None:
        """Read the open list again, since another may have deleted or restored its entries."""
        shown = built(names[tabs.active])
        shown.show()
        if not slots[tabs.active].objects:
            slots[tabs.active].objects = [shown.view]

    def turn(_: object) -> None:
        visit.keep(tab=tabs.active and names[tabs.active])
        with reporting(problem):
            fill()

    fill()
    tabs.param.watch(turn, "active")
    exchange = "Export a project" if visit.quotas else "Export or import a project"
    elsewhere = text("actions", [("Import a model", "import"), (exchange, "exchange")], lead=False)
    elsewhere.param.update(sizing_mode=None, styles={"flex": "none"})
    heading = text("heading", "Catalogue", "Every run, dataset and survey of your projects.")
    return stack(row(heading, elsewhere), card(problem, tabs))
