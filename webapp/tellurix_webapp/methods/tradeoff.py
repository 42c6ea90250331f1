"""The result of a trade-off analysis."""

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.tradeoff.method import TradeoffSettings
from tellurix_engine.core.method import Result
from tellurix_engine.inversion.layers.search import LayerSearch
from tellurix_engine.inversion.layers.space import Space
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tellurix_webapp.layout import column
from tellurix_webapp.views import Tabs, layers
from tellurix_webapp.views.finding import finding
from tellurix_webapp.views.method_view import MethodView, after_layers
from tellurix_webapp.visit import Visit


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, lengths = result.summary, layers.lengths_of(result)

    def space() -> Space:
        settings = TradeoffSettings.parse(result.settings)
        return LayerSearch(LayeredSounding(result.observed), settings).space(summary["layers"])

    return finding(result), {
        "Model and fit": lambda: column(layers.model_and_fit(result), layers.sentences(summary)),
        "Trade-off diagram": lambda: layers.diagram(summary),
        "Pairs": lambda: layers.pairs(
            space, summary, result.arrays["acceptable"], summary.get("pair"), lengths
        ),
        "Partial sensitivity": lambda: layers.sensitivity_matrix(summary, lengths),
        "Trade-off matrix": lambda: layers.tradeoff_matrix(summary, lengths),
    }


VIEW = MethodView("tradeoff", view, next_steps=after_layers)
