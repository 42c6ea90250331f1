"""A section under a kilometre deep is read and typed in metres, and stored in metres as ever."""

import panel as pn
import pytest
from matplotlib.figure import Figure

from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import label_depths
from tellurix_webapp.plots.sections.controls import depth_field
from tellurix_webapp.plots.sections.section import Section, Zoom, resistivity_scale
from tests.engine.appraisal.ensembles import conductor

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
