"""A section under a kilometre deep is read and typed in metres, and stored in metres as ever."""

import panel as pn
import pytest
from matplotlib.figure import Figure

from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import label_depths
from tellurix_engine.plotting.content.layers import depth_chart
from tellurix_webapp.plots.sections.controls import depth_field
from tellurix_webapp.plots.sections.section import Section, Zoom, resistivity_scale
from tests.engine.appraisal.ensembles import conductor
from tests.engine.soundings import THIN_CONDUCTOR, dc, mt

WINDOWS = [(120.0, "m", 1), (12e3, "km", 1000)]


@pytest.mark.parametrize(("bottom_m", "unit", "metres"), WINDOWS)
def test_fields_take_depths_in_the_unit_of_the_axis(bottom_m, unit, metres):
    zoom = Zoom(plot_style.Window(0, 2000, 0, bottom_m))
    section = Section(conductor()[0], zoom, resistivity_scale(), 300)
    assert section.plot.yaxis.axis_label == f"Depth ({unit})"

    drawer = section.drawer((100, 900, 2 * metres, 5 * metres), lambda: None)
    fields = {field.label: field for field in drawer.view.select(pn.widgets.FloatInput)}
    assert (fields["To (km)"].value, fields[f"Top ({unit})"].value) == (0.9, 2)
    fields[f"Bottom ({unit})"].value = 8
    assert drawer.region == (100, 900, 2 * metres, 8 * metres)

    depth_field(zoom).value = 10
    assert zoom.z.start == 10 * metres / 1000


@pytest.mark.parametrize(("bottom_m", "unit", "metres"), WINDOWS)
def test_a_figure_labels_its_ticks_in_that_unit(bottom_m, unit, metres):
    ax = Figure().subplots()
    label_depths(ax, plot_style.Window(0, 2000, 0, bottom_m).depth_unit)
    assert ax.get_ylabel() == f"Depth ({unit})"
    assert ax.yaxis.get_major_formatter()(0.007 * metres) == "7"


def test_layers_have_the_unit_that_suits_the_middle_of_their_axis():
    spread = dc([3, 30, 300, 3000, 10_000], [30, 8, 9, 50, 150])
    shallow = depth_chart(spread, Model.layered([1.2, 330], [100, 7, 700]), None).y
    assert max(shallow.limits) > 1  # It reaches kilometres, but 1.2 m would read 0.0012.
    assert shallow.depth_unit.name == "m"
    deep = depth_chart(mt(*THIN_CONDUCTOR), Model.layered(*THIN_CONDUCTOR), None).y
    assert deep.depth_unit.name == "km"
