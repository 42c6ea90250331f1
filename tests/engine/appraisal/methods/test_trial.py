"""Edits by hand, and the trial model that they make."""

import json

import numpy as np
import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_engine.appraisal.edits import CutOff, Move, Paint, Stretch, apply_edits
from tellurix_engine.errors import InputError
from tests.engine.appraisal.blocks import appraise, smooth
from tests.engine.inversion.surveys import BLOCK, fresh_rms, in_box
from tests.engine.inversion.toy import Blur

BODY = (3, 5, 1, 3)
START = ["........", "...12...", "...34...", "........", "........"]


def picture(rows):
    return np.array([[0.0 if mark == "." else float(mark) for mark in row] for row in rows]).ravel()


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ([Paint(region=BODY)], ["........"] * 5),
        (
            [Paint(region=[(0, 0), (3.2, 0), (0, 3.2)], resistivity=np.exp(7))],
            ["777.....", "77.12...", "7..34...", "........", "........"],
        ),
        (
            [Move(region=BODY, by=(1, 2))],
            ["........", "........", "........", "....12..", "....34.."],
        ),
        (
            [Move(region=BODY, by=(4, 0))],
            ["........", ".......1", ".......3", "........", "........"],
        ),
        (
            [Stretch(region=BODY, by=(2, 2))],
            ["........", "..1122..", "..1122..", "..3344..", "..3344.."],
        ),
        (
            [CutOff(region=BODY, depth=2), Move(region=BODY, by=(-1, 0))],
            ["........", "..12....", "........", "........", "........"],
        ),
    ],
)
def test_edits_give_the_picture_drawn_by_hand(edits, expected):
    start = picture(START)
    edited, touched = apply_edits(edits, start, Blur().geometry)
    np.testing.assert_allclose(edited, picture(expected), atol=1e-12)
    assert touched[edited != start].all()
    np.testing.assert_array_equal(start, picture(START))


def test_a_small_body_is_objected_to_by_the_site_above_it_at_short_periods():
    edits = [{"op": "paint", "region": [11_500, 12_500, 100, 300], "resistivity": 10}]
    summary = appraise("trial", edits=edits).summary
    assert "The edits set 1 cell to 10 Ωm." in summary["sentence"]
    assert (summary["fits"], summary["allowed"]) == (False, False)
    assert summary["sentence"].startswith("The data rule these edits out")
    objections = summary["objections"]
    assert objections["sites"][0]["site"] == "S6"
    assert objections["sites"][0]["share"] > 0.9
    assert sum(band["share"] for band in objections["periods"]) == pytest.approx(1)


@pytest.mark.long
def test_a_moved_block_is_projected_and_refitted(tmp_path):
    tellurix.save(smooth(), tmp_path / "base")
    edits = json.dumps([{"op": "move", "region": BLOCK, "by": [0, 500]}])
    words = ["appraise", "trial", f"{tmp_path}/base/observed.csv", "--model", f"{tmp_path}/base"]
    words += ["--set", f"edits={edits}", "--set", "then=project,refit", "--set", "error_floor=0"]
    assert main([*words, "-o", f"{tmp_path}/out", "--quiet"]) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    rms = summary["rms"]
    models = {n: tellurix.read_model(tmp_path / f"out/{n}.json") for n in rms if n != "base"}
    for name, model in models.items():
        assert fresh_rms(model, smooth().observed) == pytest.approx(
            rms[name], rel=1e-9
        )  # Rounding.
    assert rms["trial"] > summary["rms_limit"] >= rms.get("corrected", rms["projected"])
    assert rms["refitted"] < rms["trial"]
    assert not summary["allowed"], "the block's top is at 1 km, and not at 1.5"
    held = in_box(models["trial"], [4000, 8000, 1000, 3500])
    trial, refitted = (models[name].resistivity_ohm_m[held] for name in ("trial", "refitted"))
    np.testing.assert_allclose(refitted, trial, rtol=1e-12)


def test_a_body_painted_where_the_data_cannot_see_is_allowed_whatever_its_edges_cost():
    mesh = smooth().model.mesh
    deepest = [0, 12_000, mesh.z_edges_m[-3], mesh.z_edges_m[-1]]
    summary = appraise(
        "trial", edits=[{"op": "paint", "region": deepest, "resistivity": 5000}]
    ).summary
    assert (summary["fits"], summary["allowed"]) == (True, True)


def test_a_moved_body_is_not_blamed_for_the_blur_that_it_brings():
    """This moves the block's tail, which the data hardly see, by one column."""
    summary = appraise(
        "trial", edits=[{"op": "move", "region": [4e3, 8e3, 5e3, 9e3], "by": [700, 0]}]
    )
    assert summary.summary["allowed"]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"op": "paint", "region": [0, 1, 0, 1]}, "edit 1 .* holds no cell"),
        ({"op": "move", "region": BLOCK, "by": [0, 0]}, "leave the model as it is"),
        ({"op": "move", "region": BLOCK, "by": [1e9, 0]}, "off the model"),
        ({"op": "cut", "region": BLOCK, "depth": 9000}, "Cut higher"),
        ({"op": "smudge", "region": BLOCK}, "Setting edits"),
    ],
)
def test_refusals(edit, words):
    with pytest.raises(InputError, match=words):
        appraise("trial", edits=[edit])
