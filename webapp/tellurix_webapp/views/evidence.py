"""Tables and words shared by the appraisals that weigh evidence."""

from panel.viewable import Viewable

from tellurix_engine.conventions import Json
from tellurix_engine.prose import plain
from tellurix_webapp.layout import row
from tellurix_webapp.markup import text


def objections_view(found: Json) -> Viewable:
    """List the sites and the periods that object, with their shares of the rise in misfit."""
    sites = [(each["site"], f"{each['share']:.0%}") for each in found["sites"]]
    periods = [
        (f"{plain(each['from_s'])} to {plain(each['to_s'])} s", f"{each['share']:.0%}")
        for each in found["periods"]
    ]
    return row(
        text("table", ["Sites that object", "Share of the rise in misfit"], sites),
        text("table", ["Periods that object", "Share of the rise in misfit"], periods),
    )


def weighing(summary: Json) -> str:
    """Say what the evidence is made of, and what it assumes."""
    return (
        "The evidence is how much worse this model is than the best of all. It adds the rise in "
        f"misfit ({summary['misfit_rise']:+z,.0f}) to the rise in how much structure the model "
        f"needs ({summary['structure_rise']:+z,.0f}). "
        f"{summary['assumes']}"
    )
