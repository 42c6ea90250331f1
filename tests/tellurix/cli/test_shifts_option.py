"""A table of static shifts, given to the commands and in Python."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix.cli.main import main
from tellurix.inspecting import shifts_from
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.io.tables.long import write_table
from tests.engine.inversion.surveys import half_space

SHIFTS = np.array([[4, 0.25], [1, 9], [0.5, 0.5]])
TABLE = "site,TE shift,TM shift\nS0,4,0.25\nS1,1,9\nS2,0.5,0.5\n"
QUICK = ["--set", "doi=false", "--set", "alpha=1"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A half-space of 30 Ωm whose curves are shifted, and the table of those shifts."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tellurix_engine.plotting.figures.figures", lambda result: ())
    data = half_space([0, 1000, 2000], 30)
    gain = np.sqrt(SHIFTS[data.site, data.has("Zyx").astype(int)])
    (tmp_path / "data.csv").write_text(write_table(replace(data, value=data.value * gain)))
    (tmp_path / "tdem.csv").write_text(TABLE)


def assert_unshifted(data):
    for name in ("xy", "yx"):  # Tables are written with nine figures.
        np.testing.assert_allclose(curves(data)[name].rho_ohm_m, 30, rtol=1e-6)


def test_python_and_convert_give_back_the_half_space():
    assert_unshifted(tellurix.profile("data.csv", **shifts_from("tdem.csv", "data.csv")).data)
    assert main(["convert", "data.csv", "--shifts", "tdem.csv", "-o", "out.csv"]) == 0
    assert_unshifted(tellurix.read("out.csv"))


def test_runs_fit_the_corrected_data_and_record_the_factors(tmp_path):
    given = ["data.csv", "--shifts", "tdem.csv", "--quiet"]
    assert main(["invert", *given, "-o", "run", "--set", "max_iterations=0"]) == 0
    assert main(["appraise", "resolution", *given, "--model", "run", "-o", "asked", *QUICK]) == 0
    for folder in ("run", "asked"):
        assert_unshifted(tellurix.read(f"{folder}/observed.csv"))
        source = json.loads((tmp_path / folder / "settings.json").read_text())["source"]
        assert source["profile"]["static_shift"]["S0"] == [0.25, 4]


def test_a_factor_that_is_set_wins_for_its_site_alone():
    by_hand = ["--set", 'static_shift={"S0": [1, 1]}']
    assert main(["convert", "data.csv", "--shifts", "tdem.csv", *by_hand, "-o", "out.csv"]) == 0
    te = curves(tellurix.read("out.csv"))["xy"]
    np.testing.assert_allclose(te.rho_ohm_m, np.where(te.site == 0, 120, 30), rtol=1e-6)


@pytest.mark.parametrize(
    ("command", "table", "output", "words"),
    [
        ("inspect", "vague.csv", "out", "vague.csv: Line 1: the heading 'TE' does not say"),
        ("invert", "none.csv", "out", "none.csv: cannot be read"),
        ("convert", "tdem.csv", "tdem.csv", "which is an input"),
    ],
)
def test_refusals_lose_nothing(tmp_path, capsys, command, table, output, words):
    (tmp_path / "vague.csv").write_text(TABLE.replace(" shift", ""))
    assert main([command, "data.csv", "--shifts", table, "-o", output]) == 2
    assert words in capsys.readouterr().err
    assert (tmp_path / "tdem.csv").read_text() == TABLE
    assert not (tmp_path / "out").exists()
