"""The result of a fit by a few layers."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.method import Result
from webapp.markup import text
from webapp.views import Tabs, layers
from webapp.visit import Visit


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    tabs: Tabs = {"Model and fit": lambda: layers.model_and_fit(result)}
    if "minima" in result.summary:
        tabs["Number of layers"] = lambda: layers.number_of_layers(result.summary, result.settings)
        tabs["Other minima"] = lambda: layers.minima(result.summary)
    return text("notices", [result.sentence], "good"), tabs
