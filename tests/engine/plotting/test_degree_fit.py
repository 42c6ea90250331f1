"""The polynomials that label a map give each site its own latitude and longitude."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval2d

from tellurix_engine.data.geography.projection import map_places, project_all
from tellurix_engine.data.table import Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.content.degree_fit import fit_of_map, fit_of_sites
from tellurix_engine.plotting.content.maps import Map


def degrees(fit, points):
    at = (points - fit.centre) / fit.reach
    latitude, longitude = (polyval2d(at.real, at.imag, terms) for terms in fit.terms)
    return np.column_stack([latitude, (longitude + 180) % 360 - 180])


@pytest.mark.parametrize(
    "places",
    [
        [(-30.2, 139.6), (-30.23, 139.75)],
        [(-32.1, 20.5), (-27.0, 25.5), (-22.3, 31.1)],
        [(-17.0, 179.4), (-16.5, -179.3)],
        [(78.0, 12.0), (79.0, 19.0)],
    ],
    ids=["a short line", "1,500 km", "the date line", "Svalbard"],
)
def test_sites_get_their_own_degrees(places):
    sites = [Site(str(n), latitude=a, longitude=b) for n, (a, b) in enumerate(places)]
    found = degrees(fit_of_sites(sites), map_places(sites) @ [1j, 1] / 1e3)
    pixel = np.ptp(places, axis=0)[0] / 300  # Of a map that is 300 pixels high.
    np.testing.assert_allclose(found, places, atol=pixel)


def test_a_turned_model_s_places_get_their_own_degrees():
    frame = Frame(45.0, 10.0, 30.0)
    given = [(45.0, 10.0), (45.1, 9.9), (44.95, 10.2)]
    edges_m = np.array([0.0, 3e4])
    on = Map(Model(Mesh(edges_m, edges_m, edges_m), np.ones((1, 1, 1)), frame), ())
    points = on.points(*project_all(*zip(*given, strict=True), frame).T)
    np.testing.assert_allclose(degrees(fit_of_map(on, points), points), given, atol=1e-5)  # 1 m.


def test_there_is_no_fit_without_latitudes_or_round_a_pole():
    assert fit_of_sites([Site("A", y_m=0.0)]) is None
    polar = [Site(str(turn), latitude=-89.0, longitude=turn) for turn in (0.0, 120.0, -120.0)]
    assert fit_of_sites(polar) is None
