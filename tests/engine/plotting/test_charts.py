"""Charts as Matplotlib draws them, and the figures of a method that has no figure code."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.chart import Axis, Cells, Chart, Ellipses, Labels, Rules, Series
from tellurix_engine.plotting.content.charts import limit_chart
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.figures import resizable_figures
from tellurix_engine.plotting.png import pngs
from tests import volumes
from tests.engine.anisotropic import inverted


def test_a_description_needs_no_plotting_library():
    code = "import sys, tellurix_engine.plotting.chart; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "bokeh"} & set(loaded)


def test_limits_hold_the_marks_that_the_axis_can_show():
    marks = [Series([0, 1, 100, np.nan], [2, 3, 4, 5]), Rules(y=[10])]
    chart = Chart(Axis(log=True, margin=0.5), Axis(limits=(0, None), margin=0.1), marks)
    assert chart.limits("x") == pytest.approx((0.1, 1000))
    assert chart.limits("y") == pytest.approx((0, 11))


def test_a_huge_misfit_does_not_flatten_the_curve():
    trials = [(1, 1.0, True), (10, 1.2, False), (100, 50, False), (1e6, 900, False)]
    chart = limit_chart({"Free": trials}, 1.1, "Value")
    assert chart.limits("y")[1] < 2.5
    assert 100 < chart.limits("x")[1] < 200


def test_names_stay_text_and_empty_marks_stay_out_of_the_legend():
    name = r"$\nonsense^$"
    marks = [Series([1], [1], name), Series(label="Empty"), Labels([1], [1], text=[name])]
    figure = chart_figure([[Chart(Axis(), Axis(), marks, name)]], (3, 2))
    assert dict(pngs(lambda: {"a.png": figure}))
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == [name]


@pytest.mark.parametrize(
    ("result_of", "panels"), [(inverted, 1), (lambda: volumes.result_of("focusing"), 3)]
)
def test_an_appraisal_without_figure_code_has_its_grids_drawn(result_of, panels):
    base = result_of()
    grid = np.full(base.model.mesh.shape, -2.0)
    figure = resizable_figures(replace(base, method="trial", arrays={"my_grid": grid}))["grids.png"]
    *drawn, bar = figure.axes
    assert [ax.collections[0].get_clim() for ax in drawn] == [(-2, 2)] * panels
    assert bar.get_ylabel() == "My grid"


@pytest.mark.parametrize(
    "mark",
    [
        Cells([[0, 1], [1, 2]], [[0, 0], [1, 1]]),
        Ellipses([0, 1], [0, 1], axes=(np.full(2, 9.0), np.full(2, 4.0)), angle_deg=np.zeros(2)),
        Series([0, 1], [0, 1], marker="circle"),
    ],
)
def test_a_field_fills_its_mark_and_has_a_colour_bar(mark):
    field = Field("", np.array([0.0, 5.0]), "Skew", ["#ff0000", "#0000ff"], 0, 5)
    figure = chart_figure([[Chart(Axis(), Axis(), [replace(mark, field=field)])]], (4, 3))
    figure.draw_without_rendering()
    ax, bar = figure.axes
    np.testing.assert_array_equal(ax.collections[0].get_facecolor(), [[1, 0, 0, 1], [0, 0, 1, 1]])
    assert bar.get_ylabel() == "Skew"
