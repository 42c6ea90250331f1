"""`tellurix figure`."""

import pytest
from matplotlib.image import imread

from tellurix import save
from tellurix.cli.main import main
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import half_space


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    result = execute("occam", half_space([0, 1000, 2000], 30), {"max_iterations": 0})
    return str(save(result, tmp_path_factory.mktemp("result")))


def test_one_figure_at_the_size_asked_for(folder, tmp_path):
    sizes = ["--set", "width_mm=127", "--set", "height_mm=76.2", "--set", "dpi=100"]
    assert main(["figure", folder, "-o", str(tmp_path / "a.png"), *sizes]) == 0
    assert imread(tmp_path / "a.png").shape[:2] == (300, 500)


def test_every_figure_with_a_horizon(folder, tmp_path):
    (tmp_path / "h.csv").write_text("horizon,y_km,depth_m\nBase of clay,0,50\nBase of clay,2,80\n")
    more = ["--to", "svg", "--geology", str(tmp_path / "h.csv"), "--set", "editable_text=true"]
    assert main(["figure", folder, "-o", str(tmp_path / "all"), *more]) == 0
    names = sorted(path.name for path in (tmp_path / "all").iterdir())
    assert names == ["curves.svg", "fit.svg", "model.svg", "pseudosections.svg"]
    assert ">Base of clay<" in (tmp_path / "all" / "model.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["-o", "a.jpg"], "name a .png, .svg or .pdf file"),
        (["-o", "a.pdf", "--geology", "none.csv"], "none.csv: cannot be read"),
        (["--run", "1"], "Name either a result folder"),
    ],
)
def test_refusals(folder, more, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["figure", folder, *more]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
