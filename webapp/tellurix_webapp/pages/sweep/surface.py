"""The outcome of a sweep over λs and λa: the L-surface seen from above, and the grid of models."""

from collections.abc import Sequence
from dataclasses import replace

from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import BLUE, GREY, INK, Axis, Chart, Series
from tellurix_engine.plotting.l_surface import ANISOTROPY, STRUCTURE, Node, lattice, lines
from tellurix_webapp.layout import LazyTabs, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.point_choice import point_choice
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import Section, Zoom, resistivity_scale
from tellurix_webapp.plots.style import colour_bar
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
        return f"{node.label}: RMS {node.result.rms:.2f}.", f"Open run {id}", link("run", id=id)

    def _surface(self) -> Viewable:
        marks = []
        for group, is_structure in lines(self._results):
            x, y = zip(*(node.penalties for node in group), strict=True)
            line = Series(x, y, width=1)
            marks.append(line if is_structure else replace(line, colour=GREY, line="dashed"))
        axes = Axis(STRUCTURE, log=True), Axis(ANISOTROPY, log=True)
        drawn = ChartView(Chart(*axes, marks), 440)
        nodes, rms = [Node(result) for result in self._results], [r.rms for r in self._results]
        x, y = zip(*(node.penalties for node in nodes), strict=True)
        source = ColumnDataSource({"x": x, "y": y, "rms": rms, "label": [n.label for n in nodes]})
        mapper = LinearColorMapper(palette=plot_style.MISFIT_PALETTE, low=min(rms), high=max(rms))
        dots = drawn.plot.scatter(
            source=source,
            size=14,
            fill_color={"field": "rms", "transform": mapper},
            line_color=INK,
            nonselection_alpha=1,
            selection_line_width=4,
            selection_line_color=BLUE,
        )
        tips = [("Weights", "@label"), ("RMS", "@rms{0.000}")]
        drawn.plot.add_tools(HoverTool(renderers=[dots], tooltips=tips, visible=False))
        drawn.plot.add_layout(colour_bar(mapper, "RMS misfit"), "right")
        section, caption = self._section(380), text()
        quantity = QuantityChoice(section, first=_FIRST)

        def open_point(index: int) -> None:
            section.show_model(self._results[index].model)
            caption.object = html("layers.pointer", *self._pointer(nodes[index]))

        nearest = min(range(len(rms)), key=lambda k: abs(rms[k] - 1))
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
