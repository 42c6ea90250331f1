"""What Tellurix and other programs write into a survey's folder is not read as more sites."""

import shutil
from dataclasses import replace

import pytest

import tellurix
from tellurix_engine.errors import InputError
from tellurix_engine.io.survey import read_paths
from tests.engine.io.format_samples import CASES, zipped
from tests.engine.io.models import model_texts as texts
from tests.tellurix.cli.test_main import run

SITES = [site.name for site in tellurix.example().sites]
QUICK = ["--set", "max_iterations=0", "--set", "max_period_s=0.02"]


def names(*paths):
    return [site.name for site in tellurix.read(*paths).sites]


@pytest.fixture(scope="module")
def inverted(tmp_path_factory):
    line = tmp_path_factory.mktemp("inverted") / "line"
    tellurix.save(tellurix.example(), line, "edi")
    run("invert", line, "-o", line / "run1", *QUICK)
    return line


@pytest.fixture
def line(inverted, tmp_path):
    return shutil.copytree(inverted, tmp_path / "line")


def test_a_second_inversion_has_the_same_sites(line):
    run("invert", line, "-o", line / "run2", *QUICK)
    assert (line / "run2/observed.csv").read_text() == (line / "run1/observed.csv").read_text()
    assert names(line) == SITES
    others = [file for file in read_paths([line]).files if file.status != "read"]
    assert all("belongs to a result" in file.notes[0] for file in others)


def test_the_users_files_in_a_result_folder_are_read_and_a_zip_is_like_a_folder(line, tmp_path):
    for path in line.glob("*.edi"):
        path.rename(line / "run1" / path.name)
    assert len(tellurix.read(line)) == len(tellurix.example())
    files = {p.relative_to(tmp_path).as_posix(): p.read_bytes() for p in line.rglob("*.*")}
    (tmp_path / "line.zip").write_bytes(zipped(files))
    assert names(tmp_path / "line.zip") == SITES


def test_a_result_alone_gives_the_data_that_it_fitted(line):
    observed, predicted = (tellurix.read(line / f"run1/{n}.csv") for n in ("observed", "predicted"))
    assert tellurix.read(line / "run1").value.tolist() == observed.value.tolist()
    assert predicted.value.tolist() != observed.value.tolist()


def test_a_results_table_is_never_reinterpreted(line):
    """Release 0.1.0 fitted a table in mV/km/nT as ohms, and its result must open as it was."""
    rows = "period_s,component,real,imag,error\n1,Zxy,15,-15,1\n10,Zxy,5,-5,1\n"
    (line / "run1/observed.csv").write_text(rows)
    for path in (line / "run1", line / "run1/observed.csv"):
        assert tellurix.read(path).value.tolist() == [15 - 15j, 5 - 5j]


@pytest.mark.parametrize("to", ["csv", "modem", "occam2d"])
def test_an_export_beside_its_originals_is_skipped(line, to):
    tellurix.save(tellurix.rotate(line, 30), line / "export.txt", to)
    assert len(tellurix.read(line)) == len(tellurix.example())
    assert sorted(names(line / "export.txt")) == sorted(SITES)


def test_an_export_with_interpolated_periods_is_skipped(tmp_path):
    data = tellurix.example()
    data = replace(data, period_s=data.period_s * (1 + 0.1 * (data.site % 2)))
    tellurix.save(data, tmp_path / "line", "edi")
    thinned = tellurix.profile(tmp_path / "line", periods_per_decade=2).data
    assert not set(thinned.period_s) <= set(data.period_s[data.site == 1])
    tellurix.save(thinned, tmp_path / "line/thinned.csv")
    assert len(tellurix.read(tmp_path / "line")) == len(data)


def test_two_tables_of_one_survey_are_refused_unless_they_complete_each_other(tmp_path):
    data = tellurix.example()
    tellurix.save(data.select(data.has("Zxy")), tmp_path / "a.csv")
    tellurix.save(data.select(data.has("Zyx")), tmp_path / "b.csv")
    assert len(tellurix.read(tmp_path)) == data.has("Zxy", "Zyx").sum()
    tellurix.save(replace(data, value=1.1 * data.value), tmp_path / "b.csv")
    with pytest.raises(InputError, match="made from the other"):
        tellurix.read(tmp_path)


def test_modems_responses_beside_its_data_are_skipped(tmp_path):
    shutil.copy(CASES / "modem_output/north.dat", tmp_path / "Data.dat")
    shutil.copy(CASES / "modem_output/turned_30.dat", tmp_path / "A_NLCG_004.dat")
    assert set(tellurix.read(tmp_path).rotation_deg) == {0}
    assert len(names(tmp_path / "A_NLCG_004.dat")) == 9


def test_an_import_written_among_its_files_is_not_taken_for_the_model(tmp_path):
    for name, content in texts.encoded(texts.occam() | {"Data.dat": texts.occam_data()}):
        (tmp_path / name).write_bytes(content)
    tellurix.save(tellurix.import_model(tmp_path, progress=False), tmp_path / "imported")
    assert tellurix.import_model(tmp_path, progress=False).summary["program"] == "Occam2D"
