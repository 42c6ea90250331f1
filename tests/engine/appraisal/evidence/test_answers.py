"""Verdicts, ranges and bands for a block of 5 Ωm in 100 Ωm, from its smooth image."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tellurix
from tellurix_engine.appraisal.evidence import optimum
from tellurix_engine.appraisal.methods.bounds.words import body_in_words
from tellurix_engine.appraisal.stored import earlier_rule
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import forward
from tellurix_engine.results.report import Chapter, report
from tellurix_engine.runs.request import execute
from tests.engine.appraisal.blocks import FIT, appraise, smooth
from tests.engine.appraisal.methods.test_bounds import BLOCK, bulk_of
from tests.engine.inversion.surveys import (
    block_survey,
    fresh_rms,
    in_box,
    padded_mesh,
    painted,
    rows,
    with_errors,
)

TAIL, EMPTY = [3900.0, 8100.0, 3500.0, 7000.0], [9500.0, 12_000.0, 800.0, 3000.0]
MESH = padded_mesh(np.arange(-1e3, 41_001, 500), np.r_[0, 50, 120, 250:4001:250.0], 1e5)


@cache
def asked(*region):
    return appraise("feature", region=list(region))


@cache
def ranges():
    return appraise("bounds", region=BLOCK)


@pytest.mark.parametrize("region", [BLOCK, [2000, 10_000, 500, 8000]])
def test_any_box_that_holds_the_block_is_required_and_is_filled_with_its_host(region):
    result = asked(*region)
    summary, refitted = result.summary, result.models["refitted"]
    assert (summary["verdict"], summary["kind"], summary["body"]) == ("required", "conductor", None)
    assert summary["evidence"] > 5 * summary["threshold"]
    assert 100 / 2 < summary["resistivity"] < 100 * 2
    np.testing.assert_allclose(
        refitted.resistivity_ohm_m[in_box(refitted, region)], summary["resistivity"]
    )
    sites = {site.name: site.y_m for site in result.observed.sites}
    assert 2000 <= sites[summary["objections"]["sites"][0]["site"]] <= 10_000
    assert summary["assumes"].startswith("This assumes a 2-D earth")
    json.dumps(summary, allow_nan=False)


@pytest.mark.parametrize("region", [TAIL, EMPTY], ids=["tail", "empty"])
def test_its_smear_and_the_empty_host_are_not(region):
    found = asked(*region)
    assert (found.summary["verdict"], found.summary["body"]) == ("not_required", None)
    assert found.sentence.startswith("The data do not require")


def test_a_box_that_cuts_the_block_leads_with_the_whole_block():
    result = asked(3900, 5400, 1000, 3000)
    whole = result.summary["body"]
    assert result.sentence.startswith("The region cuts through a conductor")
    assert whole["verdict"] == "required"
    assert whole["evidence"] > result.summary["evidence"]
    y, z = np.transpose(whole["outline"])
    # The columns are 670 m wide, and the layers there 250 to 700 m thick.
    assert [y.min(), y.max(), z.min(), z.max()] == pytest.approx(BLOCK, abs=800)
    assert bulk_of(result.models["refitted_body"], [4700, 7300, 1300, 2500]) > 50


@pytest.mark.long
def test_a_floor_above_the_noise_does_not_weaken_the_evidence():
    own = asked(*BLOCK).summary
    floored = appraise("feature", region=BLOCK, error_floor=0.15).summary
    assert floored["error_scale"] < own["error_scale"] / 3
    # Two local searches, each stopped within a few percent.
    assert floored["evidence"] == pytest.approx(own["evidence"], rel=0.25)


@pytest.mark.long
def test_nor_do_distant_sites_that_fit_badly():
    true = painted(Model.uniform(MESH, 100), [4000, 8000, 1000, 3000], 10)
    evidence = []
    for far in ([], np.arange(26e3, 40_001, 2e3)):
        exact = forward(
            true, rows(np.r_[np.arange(0, 12_001, 2e3), far], np.geomspace(0.02, 20, 7))
        )
        error = 0.03 * np.abs(exact.value)
        noise = error * np.where(exact.site_y_m[exact.site] > 20e3, 2.5, 1.0)
        data: DataTable = replace(with_errors(exact, noise, 0), error=error)
        own = FIT | {"region": BLOCK, "prepare": "none"}
        evidence.append(execute("feature", data, own, true).summary["evidence"])
    assert evidence[1] > 0.7 * evidence[0]  # The two surveys have different noise.


@pytest.mark.long
def test_a_resistor_is_required_and_only_its_least_resistivity_is_bounded():
    true = painted(Model.uniform(MESH, 30), box := [4000, 8000, 500, 2500], 1000)
    exact = forward(true, rows(np.arange(0, 12_001, 1e3), np.geomspace(0.005, 20, 9)))
    data = with_errors(exact, 0.03 * np.abs(exact.value), 0)
    inverted = tellurix.invert(data, progress=False, check_mesh=False, **FIT)
    found = tellurix.appraise("feature", inverted, region=box, progress=False).summary
    assert (found["verdict"], found["kind"]) == ("required", "resistor")
    found = tellurix.appraise("bounds", inverted, region=box, progress=False).summary
    assert 30 < found["low"] < 1000
    assert found["open"] == {"low": False, "high": True}
    assert found["conductance_s"] == [None, None]
    assert "mean resistivity is at least" in found["sentence"]


def test_the_ranges_hold_the_truth_and_each_end_is_its_model():
    result = ranges()
    summary, fixed = result.summary, result.summary["fixed"]
    mesh = result.model.mesh
    area = np.outer(np.diff(mesh.z_edges_m), np.diff(mesh.y_edges_m))[
        in_box(result.model, BLOCK)
    ].sum()
    truth = 5 * max(area / (4000 * 2000), 1)  # The region's cells are larger than the block.
    assert summary["low"] < truth < summary["high"] < 4 * summary["low"]
    assert summary["low"] <= fixed["low"] < summary["best"] < fixed["high"] <= summary["high"]
    width = np.diff(mesh.y_edges_m)[in_box(result.model, BLOCK).any(axis=0)].sum()
    assert summary["conductance_s"][0] < 4000 * 2000 / 5 / width < summary["conductance_s"][1]
    assert 600 < summary["top_m"][0] < 1000 < summary["top_m"][1] < 1500
    assert summary["base_m"][0] < 3000 < (summary["base_m"][1] or np.inf)
    for name in ("low", "high"):
        assert bulk_of(result.models[name], BLOCK) == pytest.approx(summary[name], rel=1e-9)
        assert summary["evidence"][f"{name}_fixed"] <= summary["thresholds"][name]
    for name in set(summary["rms"]) - {"base"}:  # The same solver, so only rounding differs.
        assert fresh_rms(result.models[name], result.observed) == pytest.approx(
            summary["rms"][name]
        )
    json.dumps(summary, allow_nan=False)


def test_a_region_that_the_data_cannot_see_has_no_range():
    mesh = smooth().model.mesh
    corner = [mesh.y_edges_m[0], mesh.y_edges_m[1], mesh.z_edges_m[-2], mesh.z_edges_m[-1]]
    summary = appraise("bounds", region=corner).summary
    assert summary["open"] == {"low": True, "high": True}
    assert summary["top_m"] == summary["base_m"] == [None, None]
    assert summary["sentence"].startswith("The data do not bound")


def test_the_optimum_is_found_once_and_then_recalled_exactly(monkeypatch):
    first = asked(*EMPTY)
    monkeypatch.setattr(optimum, "estimate_noise", None)
    assert appraise("feature", region=EMPTY).summary == first.summary


@pytest.mark.long
def test_the_default_ensemble_is_calibrated_and_its_band_holds_the_block():
    result = appraise("ensemble", count=16)
    assert (result.summary["generator"], result.summary["accepted"]) == ("calibrated", 16)
    for member in result.members:
        assert fresh_rms(member.model, result.observed) == pytest.approx(member.rms)
        assert member.rms <= result.summary["rms_limit"]
    low, high = (result.arrays[f"percentile_{percent}"] for percent in (5, 95))
    inside = in_box(result.model, [4000, 8000, 1000, 3000])
    truth, seen = np.where(inside, 5, 100), in_box(result.model, [0, 12_000, 300, 6000])
    holds = (low <= truth) & (truth <= high)
    assert holds[seen].mean() > 0.8
    assert holds[inside].mean() > 0.5  # One earth, and few members.
    assert np.median(np.log10(high / low)[seen]) < 1


def test_a_calibrated_member_depends_on_its_seed_and_number_alone():
    lock = [-1e7, 1e7, 0, 100]
    one, two = (appraise("ensemble", count=count, locked=[lock]) for count in (1, 2))
    first, again, second = (m.model.resistivity_ohm_m for m in (*one.members, *two.members))
    np.testing.assert_array_equal(first, again)
    assert np.abs(np.log10(first / second)).max() > 0.3
    held = in_box(one.model, lock)
    np.testing.assert_allclose(second[held], one.model.resistivity_ohm_m[held])


def test_levels_are_refused_with_the_calibrated_ensemble():
    with pytest.raises(InputError, match="no levels"):
        execute(
            "ensemble",
            block_survey(),
            {"generator": "calibrated", "levels": [5, 100]},
            smooth().model,
        )


@pytest.mark.long
def test_a_report_says_what_an_answer_assumes_and_marks_one_by_the_earlier_rule():
    result = asked(*EMPTY)
    old = replace(result, settings={k: v for k, v in result.settings.items() if k != "threshold"})
    (notice,) = earlier_rule("feature", old.settings)
    new_page, old_page = (report([Chapter("Test", each)], ()).decode() for each in (result, old))
    assert "This assumes a 2-D earth" in new_page
    assert (notice[:30] in new_page, notice[:30] in old_page) == (False, True)


@pytest.mark.parametrize(
    ("top_m", "base_m", "is_open", "words"),
    [
        (
            [5e3, 9e3],
            [12e3, None],
            True,
            "top lies at 5 to 9 km, and it holds at least 400 S; its base is not seen",
        ),
        (
            [0, 9],
            [590, 950],
            False,
            "top is at the surface, and it holds 400 to 800 S; its base lies at 590 to 950 m",
        ),
        ([None, 2e3], [None, None], False, "top lies at 2 km or shallower"),
    ],
)
def test_open_ends_are_worded_as_such(top_m, base_m, is_open, words):
    found = {"kind": "conductor", "top_m": top_m, "base_m": base_m, "conductance_s": [400, 800]}
    assert words in body_in_words(found | {"open": {"low": is_open, "high": False}})
