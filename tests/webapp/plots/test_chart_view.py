"""A chart on a page is updated in place."""

from bokeh.models import HoverTool

from tellurix_engine.plotting.chart import Axis, Chart, Series
from tellurix_webapp.plots.charts.view import ChartView


def chart(*y):
    marks = [
        Series([1, 2], [1, 1], "Data"),
        Series(range(len(y)), y, "Model", hover=["<b>"] * len(y)),
    ]
    return Chart(Axis(), Axis(limits=(0, None), margin=0.5), marks)


def test_only_what_changed_is_sent_and_the_axes_and_legend_follow():
    drawn, changed = ChartView(chart(), 200), []
    entries = drawn.plot.legend[0].items
    assert [entry.visible for entry in entries] == [True, False]
    for source in drawn.sources:
        source.on_change("data", lambda attr, old, new: changed.append(list(new["y"])))

    drawn.show(chart(3, 4))
    assert changed == [[3, 4]]
    assert [entry.visible for entry in entries] == [True, True]
    assert (drawn.plot.y_range.start, drawn.plot.y_range.end) == (0, 6)


def test_tooltips_reach_the_browser_as_data_and_not_as_markup():
    drawn = ChartView(chart(3), 200)
    assert "<b>" not in drawn.plot.select_one(HoverTool).tooltips
    assert drawn.sources[1].data["hover"] == ["<b>"]
