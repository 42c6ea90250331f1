"""Maps, sections and files of a volume that has padding."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.table import Frame
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.content import volumes as content
from tellurix_engine.plotting.content.line_section import LineSection
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.plotting.publication import Figures
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.results.distortion_table import distortion_csv
from tellurix_engine.results.folder import write_result
from tellurix_engine.results.report import Chapter, report
from tests.turned_array import BODY, result


def test_north_is_up_on_a_turned_mesh():
    on = Map(result().model, result().observed.sites)
    assert on.points(1000, 0) == pytest.approx(0.5 + 0.75**0.5 * 1j)
    assert on.coordinates(on.places_m([1j])) == pytest.approx(np.array([[45.009, 10]]), abs=1e-4)


@pytest.mark.parametrize("frame", [Frame(45, 10, 30), Frame(-17, 179.99, 0)])
def test_the_graticule_lies_where_its_labels_say(frame):
    on = Map(replace(result().model, frame=frame), ())
    lines = on.graticule(content.view_box(on.model, result().observed))
    assert 2 <= sum(line.is_parallel for line in lines) <= len(lines) - 2
    for line in lines:
        degrees = float(line.label[:-2]) * (-1 if line.label[-1] in "SW" else 1)
        found = on.coordinates(on.places_m(line.points))[:, 1 - line.is_parallel]
        assert (found - degrees + 1) % 360 == pytest.approx(1)


def test_a_section_has_the_cells_under_its_line():
    model, ends = result().model, np.array([[-900.0, 4100], [5200, -700]])
    cut = LineSection.of(model.mesh, ends)
    shares = np.random.default_rng(0).uniform(size=200)
    columns = model.mesh.columns_at(ends[0] + shares[:, None] * (ends[1] - ends[0]))
    found = cut.values(model.resistivity_ohm_m)[
        :, cut.edges_m.searchsorted(shares * cut.length_m) - 1
    ]
    assert np.array_equal(found, model.resistivity_ohm_m[:, *columns])
    assert found.min() == 3
    with pytest.raises(InputError, match="misses the model"):
        LineSection.of(model.mesh, ends + 1e8)


def test_the_pictures_open_on_the_core_and_take_its_colours():
    model, data = result().model, result().observed
    wild = model.with_box([2e4, 1e9, -1e9, 1e9, 0, 1e9], 1e6)
    cells = content.cells_in_box(model, content.view_box(model, data))
    assert content.resistivity_range([wild], cells) == content.resistivity_range([model], cells)
    centre = wild.mesh.centres_m[content.first_cell(wild, data)[::-1]]
    assert ((centre > BODY[::2]) & (centre < BODY[1::2])).all()


@pytest.mark.long
def test_the_folder_the_report_and_the_figures(tmp_path):
    write_result(result(), tmp_path)
    heads, first, *rest = (tmp_path / "distortion.csv").read_text().splitlines()
    assert (heads, len(rest)) == ("site,cxx,cxy,cyx,cyy,gain", 8)
    matrix = np.ravel(result().summary["distortion"][0]["matrix"])
    assert [*map(float, first.split(",")[1:5])] == pytest.approx(matrix)
    assert b"\n'=1+1," in distortion_csv({"distortion": [{"site": "=1+1", "matrix": np.eye(2)}]})
    page = report([Chapter("Array", result())], []).decode()
    assert ". Distortion.</b>" in page
    assert "<th>Background" not in page
    files = dict(Figures(result()).files("svg", FigureSettings.parse({"editable_text": True})))
    assert files.keys() == {"model.svg", "slices.svg", "fit.svg", "misfit.svg"}
    assert all(words.encode() in files["model.svg"] for words in ("45°N", "A05"))
