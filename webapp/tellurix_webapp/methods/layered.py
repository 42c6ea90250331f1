"""The result of a fit by a few layers."""

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_webapp.layout import column
from tellurix_webapp.views import Tabs, layers
from tellurix_webapp.views.finding import finding, in_full
from tellurix_webapp.views.method_view import MethodView, after_layers
from tellurix_webapp.visit import Visit


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    tabs: Tabs = {"Model and fit": lambda: column(layers.model_and_fit(result), *in_full(result))}
    if "minima" in result.summary:
        tabs["Number of layers"] = lambda: layers.number_of_layers(result.summary, result.settings)
        tabs["Other minima"] = lambda: layers.minima(result.summary, layers.lengths_of(result))
    return finding(result, is_warning=result.rms > result.settings["target_rms"]), tabs


VIEW = MethodView("layered", view, next_steps=after_layers, has_own_model=True)
