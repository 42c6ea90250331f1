"""Thumbnails put known bodies where a reader looks for them."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tellurix_engine.data.table import IMPEDANCES, Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.examples.volumes import blank
from tellurix_engine.plotting.plot_style import Window
from tellurix_engine.plotting.thumbnails import model_thumbnail, section_thumbnail, sites_thumbnail
from tests.engine.soundings import mt

EDGES = np.arange(0.0, 1001, 100)
VIEW = Window(0, 1000, 0, 1000)


def colours(png):
    """Return masks [row][column] of the warm pixels and of the ink."""
    red, green, blue = np.moveaxis(np.array(Image.open(io.BytesIO(png)).convert("RGB"), int), 2, 0)
    return red > blue + 60, (red == 0x1C) & (green == 0x27)


def span(mask):
    """Return the left, right, top and bottom of a mask, as shares of its size."""
    rows, columns = np.nonzero(mask) / np.array(mask.shape)[:, None]
    return columns.min(), columns.max(), rows.min(), rows.max()


def test_a_section_has_a_warm_conductor_in_its_place_and_the_region_outlined():
    model = Model.uniform(Mesh(EDGES, EDGES), 1000).with_box([100, 300, 600, 900], 1)
    warm, ink = colours(section_thumbnail(model, VIEW, np.array([500.0]), [(600, 900, 200, 400)]))
    sky = 14
    # To within the outline's width of 4 pixels.
    assert span(warm[sky:]) == pytest.approx((0.1, 0.3, 0.6, 0.9), abs=0.02)
    assert span(ink[sky:]) == pytest.approx((0.6, 0.9, 0.2, 0.4), abs=0.02)
    assert span(ink[:sky])[:2] == pytest.approx((0.5, 0.5), abs=0.02)


@pytest.mark.parametrize(
    ("strike_deg", "on_map"), [(0, (0.1, 0.3, 0.1, 0.4)), (90, (0.6, 0.9, 0.1, 0.3))]
)
def test_a_volumes_map_has_north_up(strike_deg, on_map):
    """The body lies far along x and near along y: north-west, or north-east if x points east."""
    host, frame = Model.layered([], [1000]), Frame(0, 0, strike_deg, 0)
    model = Model.of_background(EDGES, EDGES, EDGES, host, frame)
    model = model.with_box([600, 900, 100, 300, 200, 500], 1)
    data = blank((Site("A", 500.0, 500.0),), np.ones(1), IMPEDANCES)
    warm, _ = colours(model_thumbnail(model, data))
    assert span(warm[:, :240]) == pytest.approx(on_map, abs=0.01)  # Two pixels.
    assert span(warm[:, 240:]) == pytest.approx((0.1, 0.3, 0.2, 0.5), abs=0.01)


def test_a_conductive_layer_is_a_short_warm_bar_between_long_ones():
    thickness_m, ohm_m = [500, 1500], [1000, 1, 1000]
    model = Model.layered(thickness_m, ohm_m)
    warm, ink = colours(model_thumbnail(model, mt(thickness_m, ohm_m)))
    _, right, top, bottom = span(warm)
    assert 0 < top < bottom < 0.95
    assert right < 0.2 < 0.8 < span(ink[:1])[1]


def test_a_map_of_sites_has_north_up_and_equal_scales():
    sites = [Site("A", latitude=0.0, longitude=0.0), Site("B", latitude=0.1, longitude=0.1)]
    _, ink = colours(sites_thumbnail(sites))
    rows, columns = np.nonzero(ink)
    assert np.corrcoef(rows, columns)[0, 1] < -0.99
    assert np.ptp(rows) == pytest.approx(np.ptp(columns), abs=3)  # The ellipsoid differs by 0.7%.
    assert not colours(sites_thumbnail([replace(sites[0], latitude=None)]))[1].any()
