"""Outputs replace no input, and a folder is written whole or not at all."""

import errno
import json
import re
import tempfile
import zipfile
from pathlib import Path

import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue
from tellurix_engine.errors import InputError
from tellurix_engine.results.read_back import read_folder
from tests.engine.io.models import model_texts
from tests.project import ROOT
from tests.results import profile, result_of

RELEASED = ROOT / "tests/releases/0.1.0/results.zip"
QUICK = "--set max_iterations=0"


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(autouse=True)
def _quick_figures(monkeypatch):
    def figures(result):
        return [("model.png", b"picture"), (f"{result.method}.png", b"picture")]

    monkeypatch.setattr("tellurix_engine.plotting.figures.figures", figures)
    monkeypatch.setattr(
        "tellurix_engine.results.sweep_folder.sweep_figures", lambda *_: [("curve.png", b"")]
    )


@pytest.fixture
def command(tmp_path, tmp_path_factory, monkeypatch, capsys):
    """Runs a command line in a folder that has `survey/edi`, `dir/line.csv` and `occam`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("spare")))
    tellurix.save(profile(), "survey/edi", "edi")
    tellurix.save(profile(), "dir/line.csv")
    Path("occam").mkdir()
    for name, content in model_texts.encoded(model_texts.occam()):
        Path("occam", name).write_bytes(content)

    def run(line, code=0):
        assert main(line.split()) == code, capsys.readouterr().err
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    "line",
    [
        "convert survey -o survey/edi --to edi --set max_period_s=1",
        "convert survey -o survey/edi/EX02.edi --set exclude_sites=EX06,EX10,EX14",
        "convert dir -o dir/line.csv",
        "convert linked -o dir/line.csv",
        "convert dir -o places.csv --positions places.csv",
        "forward result --like dir -o dir/line.csv",
        "forward result --like dir -o result/predicted.csv",
        "export result -o result/trial.json",
        "export result/model.json --data dir -o dir/line.csv",
        "export occam/ITER07.iter -o occam/{mesh} --to csv",
        "inspect looks -o looks",
        f"invert dir --start result -o result {QUICK}",
        f"invert result/observed.csv -o result {QUICK}",
    ],
)
def test_an_output_never_replaces_a_file_that_is_read(command, line):
    tellurix.save(result_of("feature"), "result")
    tellurix.save(profile(), "looks/strike.csv")
    Path("linked").mkdir()
    Path("linked/other.csv").symlink_to("../dir/line.csv")
    Path("places.csv").write_text("site,latitude,longitude\nEX02,-25,135\n")
    mesh = next(path.name for path in Path("occam").iterdir() if "mesh" in path.name.lower())
    before = contents(".")
    assert "which is an input" in command(line.format(mesh=mesh), code=2)
    assert contents(".") == before


def test_an_output_may_lie_among_inputs_that_it_leaves_alone(command):
    originals = contents("survey")
    command("convert survey -o survey/new.csv")
    assert contents("survey").items() > originals.items()
    Path("dir/notes.txt").write_text("Not data.")
    command("convert dir -o dir/notes.txt")


def test_a_reused_folder_has_one_run_and_the_users_own_files(tmp_path):
    own = {"notes.txt": b"a", "mine.json": b"b", "mine_predicted.csv": b"c", "members/a.png": b"d"}
    tellurix.save(result_of("occam"), tmp_path / "fresh")
    for earlier in ("feature", "ensemble"):
        folder = tellurix.save(result_of(earlier), tmp_path / earlier)
        (folder / "members").mkdir(exist_ok=True)
        for name, content in own.items():
            (folder / name).write_bytes(content)
        tellurix.save(result_of("occam"), folder)
        assert contents(folder).keys() == {*contents(tmp_path / "fresh"), *own}
        assert own.items() < contents(folder).items()
        exports = [
            tellurix.export(it, tmp_path / f"{it.name}.csv") for it in (folder, tmp_path / "fresh")
        ]
        assert exports[0].read_bytes() == exports[1].read_bytes()


def test_folders_of_the_first_release_are_replaced_whole(tmp_path):
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall(tmp_path)
    fresh = contents(tellurix.save(result_of("occam"), tmp_path / "fresh"))
    for folder in (tmp_path / "results").iterdir():
        for name in ("fit.png", "mine.png"):
            (folder / name).write_bytes(b"")
        assert contents(tellurix.save(result_of("occam"), folder)).keys() == {*fresh, "mine.png"}


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No room"), KeyboardInterrupt()])
def test_a_write_that_fails_at_any_file_changes_nothing(tmp_path, monkeypatch, step, fault):
    folder = tellurix.save(result_of("feature"), tmp_path / "result")
    before, new, real = contents(folder), result_of("occam"), getattr(Path, step)
    for failing in range(1000):
        calls = iter(range(1000))

        def act(*arguments, failing=failing, calls=calls):
            if next(calls) == failing:
                raise fault
            return real(*arguments)

        monkeypatch.setattr(Path, step, act)
        try:
            tellurix.save(new, folder)
        except (InputError, KeyboardInterrupt):
            assert contents(folder) == before
        else:
            break
    assert failing >= len(contents(folder))
    assert read_folder(folder).method == "occam"


def test_files_that_cannot_be_put_back_are_kept(tmp_path, monkeypatch):
    folder = tellurix.save(result_of("feature"), tmp_path / "result")
    before, real = contents(folder), Path.replace

    def only_outwards(source, target):
        if "old" not in target.parts:
            raise OSError(errno.EIO, "Broken")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", only_outwards)
    with pytest.raises(InputError) as refusal:
        tellurix.save(result_of("occam"), folder)
    assert contents(re.search(r"files are in (.*)\. Choose", str(refusal.value))[1]) == before


def test_edi_files_neither_replace_originals_nor_join_an_earlier_export(command):
    command("convert dir -o survey/edi --to edi --set max_period_s=1")
    fewer = "convert dir -o survey/edi --to edi --set exclude_sites=EX06"
    assert "holds EX06.edi of an earlier export" in command(fewer, code=2)
    original = Path("survey/edi/EX02.edi")
    original.write_text(original.read_text().replace('"Tellurix"', '"A contractor"'))
    before = contents(".")
    assert "would replace EX02.edi" in command("convert dir -o survey/edi --to edi", code=2)
    assert contents(".") == before


def test_the_users_own_file_is_not_replaced_and_the_result_is_not_lost(command):
    Path("early").mkdir()
    Path("early/model.json").write_text("mine")
    assert "would replace model.json" in command("invert missing.csv -o early", code=2)
    Path("late").mkdir()
    Path("late/occam.png").write_text("mine")
    said = command(f"invert dir -o late {QUICK}", code=2)
    assert contents("late") == {"occam.png": b"mine"}
    assert read_folder(Path(re.search(r"kept in (.*)\.", said)[1])).method == "occam"


def test_a_listed_name_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "other.json").write_text("mine")
    result = result_of("occam")
    folder = tellurix.save(result, tmp_path / "result")
    (folder / "arrays.npz").write_bytes(b"damaged")
    (folder / "occam.png").unlink()
    (folder / "settings.json").write_text('{"tellurix_version": "0.1.0", "method": "../other"}')
    tellurix.save(result, folder)
    assert (tmp_path / "other.json").read_text() == "mine"


def test_a_sweep_replaces_the_whole_of_an_earlier_one(command):
    command(f"sweep dir -o swept --over alpha=1,10,100 --jobs 1 {QUICK}")
    Path("swept/notes.txt").write_text("mine")
    assert "which is an input" in command("sweep dir -o swept --over alpha=1,2 --start swept/03", 2)
    command(f"sweep dir -o swept --over alpha=2,20 --jobs 1 {QUICK}")
    names = {path.name for path in Path("swept").iterdir()}
    assert names == {"01", "02", "sweep.json", "curve.png", "notes.txt"}
    listed = json.loads(Path("swept/sweep.json").read_text())["runs"]
    assert [run["value"] for run in listed] == [2, 20]


@pytest.mark.parametrize("verb", ["invert", "sweep --over alpha=1,10"])
def test_a_run_too_large_for_the_memory_is_refused_with_advice(command, monkeypatch, verb):
    monkeypatch.setattr("tellurix_db.queue.limits.machine_bytes", lambda: 400_000_000)
    line = f"{verb} dir -o out --set cells_between_sites=20 --set layer_growth=1.05"
    assert re.search("may use 320 MB.*Use a coarser mesh", command(line, code=2))
    monkeypatch.setenv("TELLURIX_RUN_MEMORY_GB", "0.31")
    assert "may use 310 MB" in command(line, code=2)
    assert not Path("out").exists()


def test_running_out_of_memory_all_the_same_gives_advice(command, monkeypatch):
    monkeypatch.setattr("tellurix_engine.runs.job.Job.run", lambda *_: bytearray(2**62))
    assert "The memory ran out" in command("invert dir -o out", code=2)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("convert dir -o other/observed.csv", "part of the result"),
        ("forward result --like dir -o other/predicted.csv", "part of the result"),
        ("export result -o other/model.json", "part of the result"),
        ("convert dir -o catalogue.sqlite", "catalogue"),
    ],
)
def test_an_output_replaces_no_catalogue_and_no_part_of_a_result(command, line, cause):
    for name in ("result", "other"):
        tellurix.save(result_of("feature"), name)
    Catalogue("sqlite:///catalogue.sqlite").close()
    before = contents(".")
    assert cause in command(line, code=2)
    assert contents(".") == before
