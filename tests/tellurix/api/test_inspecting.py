"""The diagnostics from Python, and the floors and corrections in a run."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix.inspecting import inspect, positions_from, save_diagnosis
from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.long import write_table
from tests.engine.data.synthetic import PERIODS_S, distortion, line


def test_the_files_hold_the_known_answers(tmp_path):
    table = line([distortion(10, -20)] * 3, periods_s=PERIODS_S[::2])
    table = replace(table, sites=(replace(table.sites[0], name="=1+1"), *table.sites[1:]))
    folder = save_diagnosis(inspect(table, error_floor=0.02), tmp_path / "out")

    def first_row(name):
        return next(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))

    found = first_row("decomposition")
    assert found["site"] == "'=1+1"
    assert [float(found[f"{n}_deg"]) for n in ("strike", "twist", "shear")] == [30, 10, -20]
    assert float(first_row("arrows")["real_wiese_deg"]) == 120
    assert float(first_row("strike")["arrow_strike_deg"]) == 30
    assert len(list(folder.glob("*.png"))) == 5


def test_a_lone_curve_gets_what_can_be_said_of_it(tmp_path):
    table = line([None], strike=0.0)
    found = inspect(table.select(table.has("Zxy")))
    assert found.tables["dplus"]["consistent"].tolist() == [True]
    assert [path.name for path in save_diagnosis(found, tmp_path).glob("*.png")] == ["dplus.png"]
    with pytest.raises(InputError, match="Did you mean rho_floor"):
        inspect(table, rho_flor=0.1)


def test_positions_from_a_file(tmp_path):
    (path := tmp_path / "sites.csv").write_text("name,lat,lon\nS0,1,2\n", encoding="utf-16")
    assert positions_from(path, line([None]))["positions"] == {"S0": [1, 2]}


def test_separate_floors_are_fitted_and_survive_an_appraisal():
    table = line([None] * 3, periods_s=PERIODS_S[8:16:3])
    floors = {"rho_floor": 0.2, "phase_floor_deg": 4}
    result = tellurix.invert(table, max_iterations=0, progress=False, **floors)
    phase = result.observed.has("phase_xy", "phase_yx")
    assert phase.sum() == len(result.observed) / 2
    np.testing.assert_allclose(result.observed.error[phase], 4)
    again = tellurix.appraise("resolution", result, progress=False, max_base_rms=20)
    assert write_table(again.observed) == write_table(result.observed)


def test_a_dataset_keeps_its_floors_apart_from_its_choices(tmp_path):
    with Catalogue(f"sqlite:///{tmp_path}/c.sqlite") as catalogue:
        survey = catalogue.surveys.add("Line", [("a.csv", write_table(line([None] * 2)).encode())])
        settings, more = ProfileSettings(static_shift={"S0": (2, 1)}), {"rho_floor": 0.2}
        frozen = catalogue.datasets.freeze(survey.id, "A", settings, 0.03, 0.01, floors=more)
        assert frozen.floors == {"error_floor": 0.03, "tipper_floor": 0.01, "rho_floor": 0.2}
        assert ProfileSettings.parse(catalogue.datasets.get(frozen.id).settings) == settings
