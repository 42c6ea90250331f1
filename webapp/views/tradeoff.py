"""The result of a trade-off analysis."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.appraisal.tradeoff import TradeoffSettings
from engine.inversion.layers.search import LayerSearch
from engine.inversion.layers.space import Space
from engine.method import Result
from engine.physics.layered.sounding import LayeredSounding
from webapp.layout import card
from webapp.plots.tradeoff import diagram
from webapp.views import Tabs, layers
from webapp.visit import Visit


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary = result.summary

    def space() -> Space:
        settings = TradeoffSettings.parse(result.settings)
        return LayerSearch(LayeredSounding(result.observed), settings).space(summary["layers"])

    return card(layers.sentences(summary), margin=(0, 0, 10, 0)), {
        "Model and fit": lambda: layers.model_and_fit(result),
        "Trade-off diagram": lambda: diagram(summary),
        "Pairs": lambda: layers.pairs(
            space, summary, result.arrays["acceptable"], summary.get("pair")
        ),
        "Partial sensitivity": lambda: layers.sensitivity_matrix(summary),
        "Trade-off matrix": lambda: layers.tradeoff_matrix(summary),
    }
