"""The outcome of a sweep over λs and λa: the L-surface seen from above, and the grid of models."""

from collections.abc import Sequence

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import BLUE
from tellurix_engine.plotting.l_surface import Node, lattice, surface_chart
from tellurix_webapp.layout import LazyTabs, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.point_choice import point_choice
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import Section, Zoom, resistivity_scale
from tellurix_webapp.visit import link

_FIRST = "least_horizontal"
_HINT = (
    "Solid lines join runs of one λs, and dashed lines those of one λa. Take the run that fits "
    "with the least of both penalties. Click a point to see its model."
)


class Surface:
    def __init__(self, runs: Sequence[RunRecord], results: Sequence[Result]) -> None:
        self._results, first = results, results[0]
        self._ids = {result: run.id for run, result in zip(runs, results, strict=True)}
        self._zoom = Zoom(plot_style.window(first.model, first.observed))
        in_view = (plot_style.in_view(result.model, self._zoom.window) for result in results)
        self._colours = resistivity_scale(*plot_style.colour_range(in_view))
        self.view = LazyTabs({"L-surface": self._surface, "Grid of models": self._grid}).view

    def _section(self, height: int) -> Section:
        return Section(self._results[0].observed, self._zoom, self._colours, height)

    def _pointer(self, node: Node) -> tuple[str, str, str]:
        id = self._ids[node.result]
        return f"{node.caption}.", f"Open run {id}", link("run", id=id)

    def _surface(self) -> Viewable:
        drawn, nodes = ChartView(surface_chart(self._results), 440), [*map(Node, self._results)]
        dots = drawn.renderers[-1][-1]
        dots.selection_glyph = dots.glyph.clone(line_width=4, line_color=BLUE)
        section, caption = self._section(380), text()
        quantity = QuantityChoice(section, first=_FIRST)

        def open_point(index: int) -> None:
            section.show_model(self._results[index].model)
            caption.object = html("layers.pointer", *self._pointer(nodes[index]))

        nearest = min(range(len(nodes)), key=lambda at: abs(self._results[at].rms - 1))
        listed = point_choice(drawn.plot, dots, [node.label for node in nodes], nearest, open_point)
        return row(
            column(drawn.view, text("hint", _HINT), max_width=520),
            column(quantity.view, section.view, listed, caption),
        )

    def _grid(self) -> Viewable:
        quantity, rows = QuantityChoice(first=_FIRST), []
        for nodes in lattice(self._results):
            cells = [column() for _ in nodes]
            for cell, node in zip(cells, nodes, strict=True):
                if node:
                    section = self._section(240)
                    quantity.control(section)
                    section.show_model(node.result.model)
                    section.plot.toolbar_location = None
                    cell.objects = [text("layers.pointer", *self._pointer(node)), section.view]
            rows.append(row(*cells))
        return column(quantity.view, *rows)
