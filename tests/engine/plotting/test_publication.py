"""Figures at their printed size."""

import io
import re
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread

from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.geology import read_geology
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.site_names import name_sites
from tellurix_engine.plotting.publication import Figures
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import half_space

LOG = b"hole,y_m,top_m,bottom_m,unit,colour\n$A,500,0,300,<Clay>,#ff00ff\n"


@pytest.fixture(scope="module")
def result():
    return execute("occam", half_space([0, 1000, 2000], 30), {"max_iterations": 0})


def drawn(figures, to="png", name="model", **settings):
    return figures.files(to, FigureSettings.parse({"dpi": 100} | settings), name)[0][1]


def share_of(png, colour):
    return (np.abs(imread(io.BytesIO(png))[..., :3] - to_rgb(colour)).max(axis=2) < 0.01).mean()


def test_a_pdf_has_the_width_of_its_column_and_its_fonts_inside(result):
    pdf = drawn(Figures(result), "pdf", columns="single")
    width_pt = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert width_pt == pytest.approx(90 / 25.4 * 72)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_type_keeps_its_size_and_names_stay_text(result):
    figures = Figures(result, [read_geology("t.csv", LOG)[0]])
    for columns in ("single", "double"):
        svg = drawn(figures, "svg", columns=columns, editable_text=True, bottom_km=0.7).decode()
        assert re.search(r"font[^>]* 8px[^>]*>Depth \(km\)<", svg)
        assert all(f">{words}<" in svg for words in ("$A", "&lt;Clay&gt;", "0.7"))
        assert all(f">{site.name}<" in svg for site in result.observed.sites)


def test_crowded_site_names_are_thinned_so_that_none_overlap(result):
    figure = Figure(figsize=(3.5, 2), layout="constrained")
    ax, data = figure.add_subplot(xlim=(0, 60)), half_space(1000 * np.arange(80), 30)
    name_sites(ax, data)
    figure.draw_without_rendering()
    boxes = [words.get_window_extent() for words in ax.texts]
    assert len(boxes) > 10
    assert all(words.get_position()[0] <= 60 for words in ax.texts)
    assert not any(left.overlaps(right) for left, right in pairwise(boxes))


def test_the_colour_limits_decide_the_colour_of_a_half_space(result):
    for limits, end in (((100, 1000), 0), ((1, 10), -1)):
        png = drawn(Figures(result), low_ohm_m=limits[0], high_ohm_m=limits[1])
        assert share_of(png, plot_style.RESISTIVITY_PALETTE[end]) > 0.5


def test_poor_cells_are_faded_and_logs_drawn_over_them(result):
    resolution = execute("resolution", result.observed, {"doi": False, "alpha": 1}, result.model)
    figures = Figures(result, [read_geology("t.csv", LOG)[0]], resolution)
    dark = {"low_ohm_m": 100, "high_ohm_m": 1000, "fade": "resolution"}
    none, every = (drawn(figures, **dark, fade_at=at) for at in (0, 2))
    assert share_of(none, plot_style.RESISTIVITY_PALETTE[0]) > 0.4
    assert share_of(every, plot_style.RESISTIVITY_PALETTE[0]) < 0.005  # Only the colour bar's end.
    assert share_of(every, "#ff00ff") > 0.001
    assert share_of(drawn(figures, geology=False), "#ff00ff") == 0


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"name": "modle"}, "Did you mean model"),
        ({"to": "jpg"}, "no figure format"),
        ({"top_km": 3, "bottom_km": 2}, "must be less than bottom_km"),
        ({"fade": "sensitivity"}, "needs a resolution result"),
        ({"name": "fit", "width_mm": 50, "font_pt": 20}, "no room for its panels"),
        ({"width_mm": 400, "height_mm": 400, "dpi": 1200}, "Lower setting dpi"),
    ],
)
def test_refusals(result, asked, words):
    with pytest.raises(InputError, match=words):
        drawn(Figures(result), **asked)
