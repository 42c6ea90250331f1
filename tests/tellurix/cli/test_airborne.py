"""Flight lines through the layered methods, from Python and the command line."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.airborne_apparent import apparent_half_spaces
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import prepare
from tests.engine.flights import flight, line_file, over

DEPTHS_M = np.linspace(10, 30, 5)
WEDGE = over(
    flight(5, altitude_m=[30, 40, 35, 30, 45]), [Model.layered([d], [100.0, 2.0]) for d in DEPTHS_M]
)
TIGHT = {"error_floor": 0.01, "ppm_floor": 0.5, "progress": False}


def northward(table):
    """Return the line turned to run along x, far from the origin."""
    sites = tuple(replace(s, x_m=4.6e6 + s.y_m, y_m=5.8e5 - s.x_m) for s in table.sites)
    return replace(table, sites=sites, extra={**table.extra, "heading_deg": np.zeros(len(table))})


def under(result, site, depth_m):
    mesh, y_m = result.model.mesh, result.observed.sites[site].y_m
    cell = np.searchsorted(mesh.z_edges_m, depth_m) - 1, np.searchsorted(mesh.y_edges_m, y_m) - 1
    return result.model.resistivity_ohm_m[cell]


@pytest.mark.parametrize("rho", [1.0, 30.0, 1000.0])
def test_a_half_space_has_its_own_apparent_resistivity(rho):
    found = apparent_half_spaces(over(flight(1, altitude_m=40), [Model.layered([], [rho])]))[0]
    assert found == pytest.approx(rho, rel=0.05)  # It leaves out terms in (r / h)², which is 0.05.


@pytest.mark.parametrize("sites", [[], ["10-3"]])
def test_survey_design_refuses_airborne_data(sites):
    with pytest.raises(InputError, match="these data are airborne"):
        tellurix.appraise("design", WEDGE, region=[-1e3, 1e3, 5, 30], sites=sites)


@pytest.mark.long
def test_layers_and_their_ranges_under_one_sounding():
    best = tellurix.invert(WEDGE, "layered", sites=["10-3"], **TIGHT)
    # The data are exact, so only the search's own tolerance is left.
    assert best.model.resistivity_ohm_m[:, 0] == pytest.approx([100, 2], rel=1e-3)
    assert best.model.thickness_m == pytest.approx([20], rel=1e-3)
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal(len(WEDGE))
    noisy = replace(WEDGE, value=WEDGE.value * noise)
    ranges = tellurix.appraise("tradeoff", noisy, sites=["10-3"], layers=2, tolerance=1.5, **TIGHT)
    for entry, truth in zip(ranges.summary["parameters"], (100, 2, 20), strict=True):
        assert 0.8 * truth < entry["min"] < truth < entry["max"] < 1.25 * truth
    with pytest.raises(InputError, match=r"there are 5: 10-1.* stitched"):
        tellurix.invert(WEDGE, "layered")


@pytest.mark.parametrize(
    ("method", "settings"),
    [("stitched", {}), ("stitched", {"each_site": "layered", "layers": 2}), ("occam", {})],
)
def test_a_section_follows_a_wedge(method, settings):
    found = tellurix.invert(northward(WEDGE), method, **settings, **TIGHT)
    assert found.rms < 1.05
    assert found.observed.site_y_m == pytest.approx(WEDGE.site_y_m)
    assert found.observed.extra["heading_deg"] == pytest.approx(90)
    assert "rms_2d" not in found.summary
    for site, depth_m in enumerate(DEPTHS_M):  # A smooth model spreads the step over a factor of 2.
        assert under(found, site, depth_m / 2) > 30
        assert under(found, site, depth_m * 1.5) < 5


def test_a_sections_response_and_slopes_are_those_of_its_columns():
    inputs = prepare("occam", WEDGE, {}).setup.inputs
    problem, random = inputs.problem, np.random.default_rng(1)
    here = inputs.parameters + random.standard_normal(len(inputs.parameters))
    step = random.standard_normal(len(here))
    section, found = problem.model(here), problem.linearize(here)
    columns = [Model.layered(section.thickness_m, own) for own in section.resistivity_ohm_m.T]
    assert found.predicted == pytest.approx(over(WEDGE, columns).to_reals(), rel=1e-10)
    moved = (problem.predict(here + 1e-5 * step) - problem.predict(here - 1e-5 * step)) / 2e-5
    assert found.jacobian.matvec(step) == pytest.approx(moved, rel=1e-5)  # Rounding over the step.
    dense, weights = found.jacobian.dense(), random.standard_normal(len(moved))
    assert found.jacobian.rmatvec(weights) == pytest.approx(weights @ dense)
    assert found.jacobian.squares(weights) == pytest.approx(weights**2 @ dense**2)


def test_one_line_of_several_is_asked_for():
    both = DataTable.join(
        [WEDGE, over(flight(2, line="20", x_m=100), [Model.layered([], [9.0])] * 2)]
    )
    with pytest.raises(InputError, match=r"there are 2: 10 and 20\. Choose one with flight_lines"):
        tellurix.invert(both, "stitched")
    found = tellurix.invert(both, "stitched", flight_lines=20, **TIGHT)
    assert found.model.resistivity_ohm_m == pytest.approx(9, rel=0.05)  # Five times the errors.


@pytest.mark.long
def test_a_long_line_fits_in_memory_and_a_longer_is_refused():
    def line(soundings):
        return replace(flight(soundings), value=np.tile(WEDGE.value[:6], soundings))

    job = prepare("stitched", line(1000), {})
    assert job.cost().peak_bytes < 5e8
    with pytest.raises(InputError, match="set sounding_step to 2"):
        prepare("stitched", line(5001), {})


def test_the_command_line_from_a_line_file_and_back(tmp_path, capsys):
    (file := tmp_path / "line.xyz").write_text(line_file(northward(WEDGE), "bgr", -4))
    out, again, answer = tmp_path / "out", tmp_path / "again", "--set=coaxial=scaled"

    def run(*words):
        return main([str(word) for word in words])

    assert run("invert", file, "--method", "stitched", "-o", out) == 2
    assert "--set coaxial=scaled" in capsys.readouterr().err
    assert run("invert", file, "--method", "stitched", "-o", out, answer) == 0
    assert {"model.png", "fit.png"} <= {path.name for path in out.iterdir()}
    observed, predicted = (tellurix.read(out / name) for name in ("observed.csv", "predicted.csv"))
    rms = np.sqrt(np.mean(np.abs((observed.value - predicted.value) / observed.error) ** 2) / 2)
    assert json.loads((out / "summary.json").read_text())["rms"] == pytest.approx(rms)
    assert run("invert", "--settings", out, "-o", again) == 0
    assert (again / "predicted.csv").read_text() == (out / "predicted.csv").read_text()

    assert run("convert", file, "-o", table := tmp_path / "table.csv", answer) == 0
    assert write_table(tellurix.read(table)) == write_table(tellurix.read(file, coaxial="scaled"))
    assert run("forward", out, "--like", file, "-o", table, answer) == 0
    assert tellurix.read(table).value == pytest.approx(predicted.value)
    (layers := tmp_path / "m.json").write_text(
        '{"thickness_m": [10], "resistivity_ohm_m": [100, 2]}'
    )
    assert run("forward", layers, "--like", out / "observed.csv", "-o", table) == 0
    assert tellurix.read(table).value[:6] == pytest.approx(WEDGE.value[:6])
    assert run("invert", file, answer, "--set", "sites=10-2", "-o", smooth := tmp_path / "one") == 0
    assert "thickness_m" in json.loads((smooth / "model.json").read_text())


@pytest.mark.long
def test_a_section_is_appraised_and_survives_the_catalogue_and_an_archive(tmp_path):
    section = tellurix.invert(WEDGE, **TIGHT)
    test = tellurix.appraise(
        "feature", section, region=[-10, 90, 25, 200], resistivity=100, progress=False
    )
    assert test.summary["rms"]["refitted"] > 2  # The conductor is real.
    assert list(misfit_by_mode(test.observed, test.predicted())) == ["coplanar", "coaxial"]
    first, second = (f"sqlite:///{tmp_path / name}.sqlite" for name in "ab")
    folder, archive = str(tellurix.save(section, tmp_path / "out")), str(tmp_path / "p.zip")
    assert main(["add", folder, "--project", "P", "--db", first]) == 0
    assert main(["archive", "export", "P", "-o", archive, "--db", first]) == 0
    assert main(["archive", "import", archive, "--db", second]) == 0
    with Catalogue(second) as catalogue:
        (run,) = catalogue.runs.search().runs
        assert write_table(catalogue.runs.result(run.id).predicted()) == write_table(
            section.predicted()
        )
        assert write_table(catalogue.datasets.data(run.dataset_id)) == write_table(section.observed)


@pytest.mark.long
def test_langeoog_has_fresh_water_over_salt_water(outside):
    file = outside / "data/hem/langeoog_line16.xyz"
    found = tellurix.invert(
        file, "stitched", coaxial="scaled", sounding_step=15, error_floor=0.02, progress=False
    )
    assert found.rms < 1.2
    y_m = found.observed.site_y_m
    # Sand with fresh water has tens of Ωm or more, and with sea water a few or fewer.
    for site in np.flatnonzero((y_m > 750) & (y_m < 1250)):  # The dunes.
        assert under(found, site, 15.0) > 30
        assert under(found, site, 75.0) < 10  # The smoothest model falls no further than it must.
    for site in np.flatnonzero((y_m < 500) | (y_m > 2000)):  # The tidal flat and the beach.
        assert max(under(found, site, depth_m) for depth_m in (3.0, 15.0)) < 3
    dune = found.observed.sites[np.abs(y_m - 1000).argmin()].name
    layers = tellurix.appraise("tradeoff", found.observed, sites=[dune], layers=3, progress=False)
    assert layers.model.resistivity_ohm_m[-1, 0] < 4
    assert 30 < layers.model.thickness_m.sum() < 70
