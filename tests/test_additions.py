"""The examples of docs/development/extending.md, each copied into its package and used."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.constants import epsilon_0, mu_0
from scipy.linalg import expm

import tellurix
from examples.additions import radio
from tellurix_engine.data.table import Site
from tellurix_engine.io.rows import Rows
from tests import volumes
from tests.engine.inversion.surveys import misfit
from tests.project import ROOT

PACKAGES = {
    "marquardt": "tellurix_engine.inversion.methods",
    "scaling": "tellurix_engine.appraisal.methods",
    "c_response": "tellurix_engine.io.mt",
    "radio": "tellurix_engine.physics",
}
# A second folder on a package's path is the same as a file in it, and leaves the checkout alone.
RUN = """
import importlib, json, sys
importlib.import_module(sys.argv[1]).__path__.append(sys.argv[2])
from tellurix.cli.main import main
print(json.dumps([main(command) for command in json.loads(sys.argv[3])]))
"""
THICKNESS_M, OHM_M = [12.0, 10.0], [3000.0, 300.0, 5000.0]
RADIO_PERIODS_S = np.geomspace(1e-6, 1e-3, 16)


def with_addition(name, folder, *commands):
    """Run commands in one new process that has the addition; return exit codes and output."""
    (folder / "added").mkdir()
    shutil.copy(ROOT / "examples" / "additions" / f"{name}.py", folder / "added")
    lines = json.dumps([command.format(folder=folder).split("|") for command in commands])
    done = subprocess.run(
        [sys.executable, "-c", RUN, PACKAGES[name], folder / "added", lines],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1]), done.stdout + done.stderr


def true_impedance(thickness_m, ohm_m, period_s, permittivity=0.0):
    """Carry (E, H) up through the layers by the matrix exponential of Maxwell's equations."""
    found = []
    for omega in 2 * np.pi / period_s:
        admittivity = 1 / np.array(ohm_m) + 1j * omega * permittivity
        field = np.array([np.sqrt(1j * omega * mu_0 / admittivity[-1]), 1])
        for h, y in zip(thickness_m[::-1], admittivity[-2::-1], strict=True):
            field = expm(h * np.array([[0, 1j * omega * mu_0], [y, 0]])) @ field
        found.append(field[0] / field[1])
    return np.array(found)


def sounding(period_s, z, share=0.01):
    rows = Rows()
    rows.add("Zxy", period_s, z, share * np.abs(z))
    rows.add("Zyx", period_s, -z, share * np.abs(z))
    return rows.table([Site("A", 0.0, 0.0)])


def radio_sounding():
    z = true_impedance(THICKNESS_M, OHM_M, RADIO_PERIODS_S, 10 * epsilon_0)
    return sounding(RADIO_PERIODS_S, z)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def true_rms(folder, name, permittivity=0.0):
    """Judge a layered model of a result folder without any of our solvers."""
    data, model = tellurix.read(folder / "observed.csv"), tellurix.read_model(folder / name)
    z = true_impedance(
        model.thickness_m, model.resistivity_ohm_m[:, 0], data.period_s, permittivity
    )
    return misfit(data.component, data.value, np.where(data.has("Zyx"), -z, z), data.error)


def test_the_format_is_read_beside_the_others_and_names_a_bad_line(tmp_path):
    # Over a half-space C = (1 − i) δ / 2, and the skin depth δ is 503.29 √(ρT) m.
    period_s = np.array([1000.0, 10.0, 100.0])
    half_km = 0.50329 * np.sqrt(100 * period_s) / 2
    lines = [f"{t} {c} {-c} {0.02 * c * 2**0.5}" for t, c in zip(period_s, half_km, strict=True)]
    (data := tmp_path / "data").mkdir()
    (data / "good.txt").write_text("\r\n".join(["C-RESPONSE Hilltop", *lines, ""]))
    (data / "bad.txt").write_text("C-RESPONSE\n10 8 -8 0.2\n100 25 -25\n")
    tellurix.save(radio_sounding(), data / "other.csv")

    codes, said = with_addition("c_response", tmp_path, "convert|{folder}/data|-o|{folder}/all.csv")

    assert codes == [0]
    assert "Could not read bad.txt: Line 3 has 3 numbers" in said
    table = tellurix.read(tmp_path / "all.csv")
    assert {site.name for site in table.sites} == {"Hilltop", "A"}
    own = table.select(table.site_name == "Hilltop")
    assert own.period_s.tolist() == [10, 100, 1000]
    rho = np.abs(own.value) ** 2 * own.period_s / (2 * np.pi * mu_0)
    assert rho == pytest.approx(100, rel=1e-4)  # The skin depth was given to five figures.
    assert np.angle(own.value, deg=True) == pytest.approx(45)
    assert own.error / np.abs(own.value) == pytest.approx(0.02)


@pytest.mark.long
def test_the_method_has_settings_a_result_folder_and_the_right_answer(tmp_path):
    thickness_m, ohm_m, period_s = [500.0, 1500.0], [100.0, 10.0, 1000.0], np.logspace(-3, 3, 19)
    tellurix.save(sounding(period_s, true_impedance(thickness_m, ohm_m, period_s)), tmp_path / "a")
    tellurix.save(tellurix.Model.layered(thickness_m, [50.0] * 3), tmp_path / "start.json")
    profile = tellurix.example()
    tellurix.save(profile.select((profile.site < 3) & (profile.period_s < 1)), tmp_path / "line")
    invert = "invert|{folder}/a|--method|marquardt|--start|{folder}/start.json|-o|{folder}/"

    codes, said = with_addition(
        "marquardt",
        tmp_path,
        "methods|marquardt",
        invert + "fit|--set|target_rms=0.01|--set|damping=10",
        invert + "held|--set|max_iterations=1|--set|damping=1e12",
        invert + "refused|--set|damping=0",
        "invert|--settings|{folder}/fit/settings.json|-o|{folder}/again",
        "invert|{folder}/line|--method|marquardt|-o|{folder}/section",
    )

    assert codes == [0, 0, 0, 2, 0, 0]
    assert "The weight of the first step's squared length" in " ".join(said.split())
    assert "Setting damping cannot be 0" in said
    fit, held, again, section = (
        tellurix.read_model(tmp_path / name) for name in ("fit", "held", "again", "section")
    )
    # An RMS of 0.01 with errors of 5% leaves 0.05% in Z, and so about 0.1% in a well-seen ρ.
    assert fit.resistivity_ohm_m[:, 0] == pytest.approx(ohm_m, rel=5e-3)
    assert true_rms(tmp_path / "fit", "model.json") <= 0.01
    assert held.resistivity_ohm_m == pytest.approx(50, rel=1e-6)
    assert again.resistivity_ohm_m == pytest.approx(fit.resistivity_ohm_m, rel=1e-6)
    assert (tmp_path / "fit" / "convergence.png").read_bytes().startswith(b"\x89PNG")
    assert not section.is_layered
    assert summary_of(tmp_path / "section")["stop_reason"] == "target_reached"


@pytest.mark.parametrize("logarithmic", [False, True])
def test_the_physics_matches_maxwell_and_its_slopes_match_differences(logarithmic):
    solver, truth = radio.RadioSounding(radio_sounding()), np.log([*OHM_M, *THICKNESS_M])
    values, slopes = solver.respond(truth[None], logarithmic)
    data = solver.logarithms if logarithmic else solver.observations
    assert values[0] == pytest.approx(data.values, rel=1e-8)  # μ₀ is 4π × 1e-7 to nine figures.
    up, down = (solver.respond(truth + h * np.eye(5), logarithmic)[0] for h in (1e-5, -1e-5))
    # Central differences of 1e-5 are good to about 1e-10.
    assert slopes[0] == pytest.approx((up - down).T / 2e-5, abs=1e-8 * np.abs(slopes).max())


@pytest.mark.long
def test_the_physics_serves_inversions_and_appraisals_as_they_are(tmp_path):
    data, floor = radio_sounding(), "|--set|error_floor=0.01|--set|prepare=none"
    tellurix.save(data, tmp_path / "a")
    tellurix.save(tellurix.Model.layered(THICKNESS_M, OHM_M), tmp_path / "true.json")
    slow = np.logspace(-2, 2, 5)
    tellurix.save(sounding(slow, true_impedance([], [100.0], slow)), tmp_path / "slow")

    codes, _ = with_addition(
        "radio",
        tmp_path,
        "forward|{folder}/true.json|--like|{folder}/a|-o|{folder}/response.csv",
        "invert|{folder}/a|-o|{folder}/occam" + floor,
        "invert|{folder}/a|--method|layered|--set|layers=3|-o|{folder}/layered" + floor,
        "appraise|bounds|{folder}/a|--model|{folder}/occam|-o|{folder}/bounds"
        "|--set|region=[-1,1,0,40]|--set|extreme=true" + floor,
        "invert|{folder}/slow|-o|{folder}/usual",
    )

    assert codes == [0] * 5
    assert tellurix.read(tmp_path / "response.csv").value == pytest.approx(data.value, rel=1e-7)
    assert true_rms(tmp_path / "occam", "model.json", 10 * epsilon_0) <= 1
    layers = tellurix.read_model(tmp_path / "layered")
    # The data have no noise, so only the search's own tolerance is left.
    assert layers.resistivity_ohm_m[:, 0] == pytest.approx(OHM_M, rel=0.01)
    assert layers.thickness_m == pytest.approx(THICKNESS_M, rel=0.01)

    bounds = summary_of(tmp_path / "bounds")
    assert bounds["low"] < 40 / (12 / 3000 + 10 / 300 + 18 / 5000) < bounds["high"]
    for name in ("low.json", "high.json"):
        assert true_rms(tmp_path / "bounds", name, 10 * epsilon_0) <= bounds["rms_limit"]

    said = ["Displacement" in str(summary_of(tmp_path / n)["notes"]) for n in ("occam", "usual")]
    assert said == [True, False]
    without = tellurix.invert(data, error_floor=0.01, prepare="none", progress=False)
    assert without.rms > 3


@pytest.mark.long
def test_the_appraisal_works_on_layers_and_on_a_volume(tmp_path):
    period_s = np.logspace(-2, 2, 9)
    z = true_impedance([500.0, 1500.0], [100.0, 10.0, 1000.0], period_s)
    tellurix.save(sounding(period_s, z), tmp_path / "site.csv")
    tellurix.save(tellurix.Model.layered([500, 1500], [100, 10, 1000]), tmp_path / "layers.json")
    tellurix.save(volumes.survey(), tmp_path / "array.csv")
    tellurix.save(volumes.block(), tmp_path / "block.json")

    codes, _ = with_addition(
        "scaling",
        tmp_path,
        "appraise|scaling|{folder}/site.csv|--model|{folder}/layers.json|-o|{folder}/1d"
        "|--set|region=[-1,1,500,2000]",
        "appraise|scaling|{folder}/array.csv|--model|{folder}/block.json|-o|{folder}/3d"
        f"|--set|region={volumes.BLOCK}|--set|factor=20|--set|error_floor=0.01",
    )

    assert codes == [0, 0]
    found = summary_of(tmp_path / "1d")["rms"]["scaled"]
    assert found == pytest.approx(true_rms(tmp_path / "1d", "scaled.json"), rel=1e-6)  # Rounding.
    assert tellurix.read_model(tmp_path / "3d/scaled.json").resistivity_ohm_m == pytest.approx(100)
    assert summary_of(tmp_path / "3d")["rms"]["scaled"] > 3
    assert all(list((tmp_path / name).glob("model*.png")) for name in ("1d", "3d"))


def test_the_page_quotes_the_examples_and_names_files_that_exist():
    page = (ROOT / "docs/development/extending.md").read_text("utf-8")
    sources = [path.read_text("utf-8") for path in ROOT.glob("examples/additions/*.py")]
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    paths = re.findall(r"`([a-z_]+/[a-z_/.]+)`", page)
    roots = [ROOT / folder for folder in ("", "db", "webapp", "engine/tellurix_engine")]
    assert blocks
    assert [block for block in blocks if not any(block in source for source in sources)] == []
    assert paths
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []
