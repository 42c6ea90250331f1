"""Airborne pairs over layers, against empymod's table, a quadrature, and image theory."""

import csv

import numpy as np
import pytest
from scipy.special import j0, j1

from tellurix_engine.conventions import MU_0
from tellurix_engine.core.sounding import layer_parameters, response
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tests.engine.flights import RESOLVE, flight

THREE_LAYERS = Model.layered([15.0, 25.0], [200.0, 10.0, 1000.0])


def ppm(rows, model):
    return rows.with_reals(response(LayeredSounding(rows), model)).value


def test_the_reference_table_is_met(outside):
    with (outside / "references/hem/layered.csv").open() as file:
        table = list(csv.DictReader(file))
    assert len(table) == 24
    for row in table:
        level = row["model"].partition("halfspace_")[2]
        model = Model.layered([], [float(level)]) if level else THREE_LAYERS
        channel = float(row["frequency_hz"]), row["coils"], float(row["separation_m"])
        found = ppm(flight(1, [channel], float(row["altitude_m"])), model)[0]
        wanted = complex(float(row["inphase_ppm"]), float(row["quadrature_ppm"]))
        # The table's own two methods agree to 2e-6, and it has seven digits.
        assert abs(found / wanted - 1) < 1e-5, row


def by_quadrature(model, frequency_hz, coils, apart_m, high_m):
    wavenumber = np.geomspace(1e-9, 25 / high_m, 200_001)
    u = np.sqrt(wavenumber**2 + 2j * np.pi * frequency_hz * MU_0 / model.resistivity_ohm_m)
    below = u[-1]
    for own, thickness in zip(u[-2::-1], model.thickness_m[::-1], strict=True):
        bend = np.tanh(own * thickness)
        below = own * (below + own * bend) / (own + below * bend)
    x = wavenumber * apart_m
    bessel = -j0(x) if coils == "coplanar" else (j0(x) - j1(x) / x) / 2
    integrand = (wavenumber - below) / (wavenumber + below) * x**3 * bessel
    return 1e6 * np.trapezoid(integrand * np.exp(-2 * high_m * wavenumber), np.log(wavenumber))


@pytest.mark.parametrize("coils", ["coplanar", "coaxial"])
@pytest.mark.parametrize(
    ("frequency_hz", "apart_m", "high_m"),
    [(30, 8, 30), (3e5, 8, 30), (900, 1, 1000), (5000, 21.4, 60), (1e4, 3.7, 0.2), (400, 200, 5)],
)
def test_any_height_spacing_and_frequency(coils, frequency_hz, apart_m, high_m):
    found = ppm(flight(1, [(frequency_hz, coils, apart_m)], high_m), THREE_LAYERS)[0]
    wanted = by_quadrature(THREE_LAYERS, frequency_hz, coils, apart_m, high_m)
    assert abs(found / wanted - 1) < 1e-5  # A tenth of what the reference is good for.


def test_coils_on_the_ground_follow_waits_formula():
    x = 10 * np.sqrt(2j * np.pi * 6400 * MU_0 / 5)
    wanted = 1e6 * (2 / x**2 * (9 - (9 + 9 * x + 4 * x**2 + x**3) * np.exp(-x)) - 1)
    found = ppm(flight(1, [(6400, "coplanar", 10)], 0.0), Model.layered([], [5.0]))[0]
    assert abs(found / wanted - 1) < 1e-4  # The kernel does not decay, which is hard on a filter.


def test_each_sounding_has_its_own_height():
    heights = np.array([25.0, 60.0, 40.0])
    together = ppm(flight(3, RESOLVE, heights), THREE_LAYERS)
    apart = [ppm(flight(1, RESOLVE, height), THREE_LAYERS) for height in heights]
    assert together == pytest.approx(np.concatenate(apart), rel=1e-9)  # Only the faded end differs.


@pytest.mark.parametrize("logarithmic", [False, True])
def test_the_slopes_match_central_differences(logarithmic):
    sounding, here = LayeredSounding(flight(2)), layer_parameters(THREE_LAYERS)
    steps = 1e-4 * np.eye(len(here))
    up, down = (sounding.respond(here + sign * steps, logarithmic)[0] for sign in (1, -1))
    slopes = sounding.respond(here[None], logarithmic)[1][0]
    # The differences are good to the square of their step.
    assert np.abs(slopes - (up - down).T / 2e-4).max() < 1e-7 * np.abs(slopes).max()


def test_the_logarithms_of_exact_data_are_met_beside_other_rows():
    one = np.ones(1)
    waves = flight(1, line="mt").select(np.arange(1))
    waves = DataTable(waves.sites, waves.site, one, np.array(["Zxy"]), one + 0j, one, 0 * one)
    rows = DataTable.join([flight(1), waves])
    sounding = LayeredSounding(rows.with_reals(response(LayeredSounding(rows), THREE_LAYERS)))
    found = sounding.respond(layer_parameters(THREE_LAYERS)[None], logarithmic=True)[0][0]
    assert found == pytest.approx(sounding.logarithms.values, abs=1e-12)
