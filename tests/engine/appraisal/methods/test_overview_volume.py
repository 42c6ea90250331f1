"""The facts, words and figures of a volume's summary, and a feature test's change in misfit."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.appraisal.methods.overview import facts
from tellurix_engine.appraisal.methods.overview.bodies import find_bodies
from tellurix_engine.appraisal.methods.overview.words.short import verdict_of
from tellurix_engine.appraisal.methods.overview.words.table import table_of_bodies
from tellurix_engine.data.table import Frame
from tellurix_engine.plotting.content.overview import bodies_map
from tellurix_engine.plotting.content.volumes import rim
from tellurix_engine.plotting.methods.feature import misfit_changes
from tellurix_engine.plotting.methods.overview import figures
from tellurix_engine.results.folder import result_files
from tellurix_engine.results.report import Chapter, report
from tests.volume_summaries import staged, summary_of
from tests.volumes import block, survey


def entry(model):
    (body,) = find_bodies(model, survey(), model.is_earth, 2.0)
    return facts.of_body("A", body, model, survey())


def test_a_body_has_the_sites_over_it_its_size_and_its_conductance():
    body = entry(block())
    assert body["sites"] == ["S4", "S5", "S7", "S8"]
    assert not body["whole_line"]
    assert body["map"]["centre_m"] == pytest.approx([200, -200])
    assert body["map"]["volume_m3"] == pytest.approx(400 * 400 * 150)
    assert body["map"]["conductance_s"] == pytest.approx(150 / 5)
    assert "(in the north-west, 250 to 400 m deep)" in verdict_of(body)


def test_a_turned_mesh_gives_compass_directions_and_degrees():
    model = block(Frame(latitude=-30, longitude=140, strike_deg=90, y_m=0))
    body = entry(model.with_box([-600, 600, -400, 0, 250, 400], 5))
    on_map = body["map"]
    assert (on_map["length_m"], on_map["width_m"]) == pytest.approx((1200, 400))
    assert on_map["trend_deg"] == pytest.approx(90)
    # y points south, and a degree of latitude is 110.85 km there, to four figures.
    assert on_map["latitude"] + 30 == pytest.approx(200 / 110_850, rel=1e-3)
    assert on_map["longitude"] == pytest.approx(140)
    assert "in the north," in verdict_of(body)


def test_a_rim_has_the_outer_sides_of_the_cells_and_no_others():
    cells = np.array([[True, True], [True, False]])
    sides = rim(cells, np.array([0.0, 1, 3]), np.array([0.0, 10, 30])).reshape(-1, 3)[:, :2]
    assert np.abs(np.diff(sides)).sum() == 2 * (3 + 30)


def test_the_answers_so_far_give_the_forward_test_and_no_verdict():
    result, forward = summary_of(None), staged("forward").summary
    worst = forward["forward"]["objections"]["sites"][0]["site"]
    assert f"no verdict yet; without it the RMS is {forward['rms']['trial']:.2f}" in result.sentence
    assert f"object most at {worst}" in result.summary["paragraphs"][0]["text"]
    heads, (cells,) = table_of_bodies(result.summary)
    assert dict(zip(heads, cells, strict=True))["Verdict"] == "not yet"
    (marked,) = (m for m in bodies_map(result).marks if getattr(m, "size", 0) == 14)
    assert worst in marked.hover


@pytest.mark.parametrize("verdict", ["required", "replaceable", "not_required"])
def test_each_verdict_is_told_without_a_line(verdict):
    summary = summary_of(verdict).summary
    told = " ".join([summary["sentence"], *(each["text"] for each in summary["paragraphs"])])
    assert f"is {verdict.replace('_', ' ')}." in told
    assert told.count("object most at") == 1
    assert "99.34% of the sum" in told
    assert "the line" not in told


def test_the_figures_label_the_body_on_every_cut():
    result = summary_of("required")
    result = replace(result, arrays={"investigated_m": np.full((7, 6), 500.0)})
    cuts = figures(result)["model.png"].axes[:3]
    assert all("A" in [text.get_text() for text in ax.texts] for ax in cuts)


def test_the_change_in_misfit_adds_up_to_that_of_the_rms():
    result = staged("forward")
    rms, (change,) = result.summary["rms"], misfit_changes(result)
    rise = len(result.observed.real_row) * (rms["trial"] ** 2 - rms["base"] ** 2)
    chart, names = change.by_site_and_period()
    assert change.by_site().values.sum() == pytest.approx(rise)
    assert chart.marks[0].field.values.sum() == pytest.approx(rise)
    assert names[0] == result.summary["forward"]["objections"]["sites"][0]["site"]


@pytest.mark.long
def test_a_forward_test_and_a_summary_have_their_folders_and_report():
    files = dict(result_files(staged("forward")))
    assert "objections.png" in files
    assert "changes.png" not in files
    chapters = [Chapter("Summary", summary_of(None)), Chapter("Test", staged("projection"))]
    page = report(chapters, []).decode()
    assert page.index("Each body seen from above") < page.index("Each row cuts one body")
    assert "The data that object to the removal" in page
    assert "1 block within x = 0 to 400 m" in page
