"""What a result hands on to the next command, or cannot."""

import json

import pytest

import tellurix
from tellurix.cli.main import main

COARSE = {"cells_between_sites": 2, "layer_growth": 1.5, "periods_per_decade": 1}


@pytest.fixture(scope="module")
def result():
    settings = {"error_floor": 0.2, "lateral_smoothing": 10, "check_mesh": False, **COARSE}
    return tellurix.invert(tellurix.example(), progress=False, **settings)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return str(tellurix.save(result, tmp_path_factory.mktemp("first") / "result"))


def test_a_borehole_is_placed_by_its_latitude_on_a_folders_section(
    result, folder, tmp_path, capsys
):
    site, table = result.observed.sites[5], tmp_path / "holes.csv"
    table.write_text(
        "borehole,latitude,longitude,top_m,bottom_m,unit\n"
        f"BH1,{site.latitude},{site.longitude},0,900,clay\n"
    )
    more = ["--geology", str(table), "--set", "editable_text=true"]
    assert main(["figure", folder, "-o", str(tmp_path / "a.svg"), *more]) == 0
    assert "Not drawn" not in capsys.readouterr().err
    assert ">BH1" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.long
def test_resolution_is_that_of_the_inversions_own_smoothing(result, folder, tmp_path):
    found = tellurix.appraise("resolution", result, doi=False, progress=False)
    assert found.settings["lateral_smoothing"] == 10
    more = ["--settings", folder, "--set", "doi=false", "--quiet"]
    assert main(["appraise", "resolution", "-o", str(tmp_path), *more]) == 0
    assert 'lateral_smoothing": 10' in (tmp_path / "settings.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(("floor", "warns"), [(0.02, True), (0.2, False), (0.3, False)])
def test_a_floor_cannot_be_lowered_in_floored_errors(
    result, folder, tmp_path, floor, warns, capsys
):
    more = ["--set", f"error_floor={floor}", "--set", "max_iterations=0", "--quiet"]
    assert main(["invert", "--settings", folder, "-o", str(tmp_path), *more]) == 0
    assert ("already have error_floor = 0.2" in capsys.readouterr().err) == warns
    again = tellurix.invert(result, error_floor=floor, max_iterations=0, progress=False)
    assert any("already have error_floor" in note for note in again.notes) == warns


@pytest.mark.long
def test_the_runs_own_data_get_its_choices_wherever_they_lie(result, folder, tmp_path):
    found = tellurix.appraise("resolution", tellurix.example(), result, doi=False, progress=False)
    assert len(found.observed) == len(result.observed)
    assert found.rms == pytest.approx(result.rms, rel=1e-6)

    copy, out = str(tellurix.save(tellurix.example(), tmp_path / "copy.csv")), tmp_path / "out"
    more = ["--model", folder, "--set", "doi=false", "--quiet", "-o", str(out)]
    assert main(["appraise", "resolution", copy, *more]) == 0
    source = json.loads((out / "settings.json").read_text(encoding="utf-8"))["source"]
    assert source["profile"]["periods_per_decade"] == 1


def test_other_data_do_not_get_the_runs_choices(result):
    other = tellurix.rotate(tellurix.example(), 90)
    found = tellurix.appraise(
        "resolution", other, result, doi=False, max_base_rms=100, progress=False
    )
    assert found.source["profile"]["periods_per_decade"] is None


def test_an_appraisal_of_the_same_files_skips_the_steps_that_the_run_skipped(tmp_path):
    data = tellurix.example()
    tellurix.save(data.select(data.site == 3), path := tmp_path / "site.csv")
    tellurix.save(tellurix.invert(path, "layered", layers=3, progress=False), tmp_path / "run")
    found = tellurix.appraise(
        "resolution", path, tmp_path / "run", doi=False, max_base_rms=99, progress=False
    )
    assert "errors" in found.settings["skip_steps"]
