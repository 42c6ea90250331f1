"""The summary, on surveys of earths that are known."""

import json
import pickle
import threading
from dataclasses import replace
from functools import cache
from itertools import groupby

import cloudpickle
import numpy as np
import pytest

from tellurix_engine.appraisal import cache as appraisal_cache
from tellurix_engine.appraisal import decomposition
from tellurix_engine.appraisal.methods.bounds import method as bounds
from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.appraisal.methods.overview import method as overview
from tellurix_engine.appraisal.methods.overview.stage import Stage
from tellurix_engine.appraisal.methods.overview.words.short import in_short
from tellurix_engine.appraisal.methods.overview.words.table import table_of_bodies
from tellurix_engine.core.method import Context
from tellurix_engine.data.processing.fitted import SEA_OHM_M
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import Cancelled, InputError
from tellurix_engine.physics.setup import forward
from tellurix_engine.plotting.figures import drawings
from tellurix_engine.prose import rounded
from tellurix_engine.runs.request import execute, prepare
from tests.engine import flights
from tests.engine.appraisal.blocks import FIT, smooth
from tests.engine.inversion.surveys import (
    BLOCK,
    block_survey,
    fresh_rms,
    half_space,
    in_box,
    padded_mesh,
    painted,
    rows,
    with_errors,
)

MESH = padded_mesh(np.arange(-1e3, 13_001, 1000), np.r_[0, 50, 120, 250:4001:250.0], 1e5)
HOST = Model.uniform(MESH, 100)
QUICK = FIT | {"bounds": False, "count": 0}


def survey_of(model, sites=(500, 4500, 7500, 11_500), periods=(0.02, 0.2, 2, 20)):
    exact = forward(model, rows(sites, np.array(periods)))
    return with_errors(exact, 0.03 * np.abs(exact.value), seed=None)


def told(result):
    return {part["title"]: part["text"] for part in result.summary["paragraphs"]}


class Listener(Context):
    def __init__(self):
        self.heard, self.maps, self.lock = [], [], threading.Lock()

    def report(self, message, fraction=None, step=None):
        self.heard.append((message, fraction))

    def map(self, work, pieces):
        self.maps.append(len(pieces := list(pieces)))
        return super().map(work, pieces)


@cache
def of_the_block():
    context = Listener()
    return execute(
        "overview", block_survey(), FIT | {"count": 4}, smooth().model, None, context
    ), context


@pytest.mark.long
def test_the_block_is_found_where_it_is_and_its_bounds_hold_the_truth():
    result, _ = of_the_block()
    (body,) = result.summary["bodies"]
    assert (body["kind"], body["investigated"]) == ("conductor", "yes")
    assert body["verdict"] == "required"
    # The columns are 670 m wide; and MT fixes a conductor's top far better than its base.
    assert body["y_m"] == pytest.approx(BLOCK[:2], abs=670)
    assert body["z_m"][0] == pytest.approx(BLOCK[2], abs=300)
    assert body["z_m"][1] == pytest.approx(BLOCK[3], abs=1000)
    assert 5 / 2 < body["resistivity"] < 5 * 2
    assert 100 / 2 < body["surroundings"] < 100 * 2
    mesh = result.model.mesh
    areas = np.outer(np.diff(mesh.z_edges_m), np.diff(mesh.y_edges_m))
    share = 4000 * 2000 / areas[cells_within(body["columns"], mesh)].sum()
    assert body["bounds"]["low"] < 1 / (share / 5 + (1 - share) / 100) < body["bounds"]["high"]
    assert body["bounds"]["conductance_s"][0] < 2000 / 5 < body["bounds"]["conductance_s"][1]
    assert body["bounds"]["top_m"][0] < BLOCK[2] < body["bounds"]["top_m"][1]
    assert result.sentence.startswith("Conductor A (")
    assert "is required. Its top lies at " in result.sentence
    assert "to within their errors" in told(result)["Fit"]
    assert result.summary["failed"] == []
    json.dumps(result.summary, allow_nan=False)


@pytest.mark.long
def test_every_model_kept_has_the_misfit_that_is_claimed_for_it():
    result, _ = of_the_block()
    summary, (body,) = result.summary, result.summary["bodies"]
    claimed = dict(summary["ensemble"]["rms"])
    assert len(claimed) == 4
    assert max(claimed.values()) <= summary["rms_limit"]
    ends = ("low", "high", "top_least", "top_greatest", "base_least", "base_greatest")
    claimed |= {f"A_{end}": body["bounds"]["rms"][end] for end in ends}
    claimed |= {"model": summary["rms"], "A_refitted": body["test"]["rms"]["refitted"]}
    claimed["A_optimum"] = body["bounds"]["rms"]["optimum"]
    assert set(claimed) == set(result.models)
    for name, rms in claimed.items():  # The same solver, so only rounding differs.
        assert fresh_rms(result.models[name], result.observed) == pytest.approx(rms, rel=1e-6)


@pytest.mark.long
def test_progress_rises_through_named_stages_and_pieces_are_offered_to_the_context():
    _, context = of_the_block()
    fractions = [fraction for _, fraction in context.heard if fraction is not None]
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, pytest.approx(1))
    stages = [
        name for name, _ in groupby(message.partition(":")[0] for message, _ in context.heard)
    ]
    assert stages[1:] == [
        *("Replacing body A", "Test of body A", "Answer", "Ranges of body A", "Answer"),
        *("Depth of investigation", "Ensemble"),
    ]
    assert context.maps == [1, 2, 4]
    assert type(pickle.loads(pickle.dumps(Stage(context, "A part", 0, 1)))) is Context


def test_a_body_planted_where_the_data_cannot_see_is_not_required(monkeypatch, tmp_path):
    # At 0.1 s the skin depth in the 3 Ωm cover is 280 m, and the cover is 1,000 m thick.
    true = painted(HOST, [-1e7, 1e7, 0, 1000], 3)
    data = survey_of(true, periods=(0.01, 0.03, 0.1))
    planted = painted(true, box := [4000, 8000, 2500, 3500], 1)
    made, leading_svd = [], decomposition.leading_svd
    monkeypatch.setattr(appraisal_cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(
        decomposition, "leading_svd", lambda *a, **k: made.append(1) or leading_svd(*a, **k)
    )
    settings = QUICK | {"within": [0, 12_000, 0, 8000], "count": 2}
    result = execute("overview", data, settings, planted)
    cover, hidden = sorted(result.summary["bodies"], key=lambda body: body["z_m"])
    assert (cover["verdict"], cover["at_surface"]) == ("required", True)
    assert hidden["y_m"] + hidden["z_m"] == box
    assert (hidden["verdict"], hidden["investigated"]) == ("not_required", "no")
    assert result.summary["investigation"]["depth_m"][1] < 2500
    assert "from the surface down to below what the data see) is required" in result.sentence
    assert "no evidence for it" in told(result)[f"Conductor {hidden['label']}"]
    assert any("not a proof" in caution for caution in result.summary["cautions"])
    assert len(made) == 1


def test_a_model_that_does_not_fit_is_described_and_not_tested():
    wrong, data = painted(HOST, BLOCK, 1), survey_of(HOST)
    job = prepare("overview", data, FIT, wrong)
    job.check_base()
    result = job.run()
    assert result.rms == pytest.approx(fresh_rms(wrong, data))
    assert "does not fit" in result.sentence
    assert {site["site"] for site in result.summary["fit"]["worst_sites"][:2]} == {"S1", "S2"}
    assert table_of_bodies(result.summary)[1] == [
        ["Conductor A", "4 to 8 km", "1 to 3 km", "1", "100", "not tested"]
    ]
    assert (list(result.models), list(drawings(result))) == (["model"], ["model.png", "fit.png"])


def test_a_half_space_has_no_body():
    data = half_space(np.array([500.0, 11_500.0]), 100)
    result = execute("overview", data, {"count": 2}, HOST)
    assert (result.summary["bodies"], result.summary["failed"]) == ([], [])
    assert "No body stands out." in result.sentence
    assert list(told(result)) == ["Bodies", "Fit", "Depth of investigation", "Other models"]


def test_a_conductive_layer_under_one_site():
    data = survey_of(Model.layered([1000, 500], [100, 2, 100]), [0], np.geomspace(1e-3, 100, 16))
    model = execute("occam", data, FIT).model
    result = execute("overview", data, FIT | {"bodies": 1, "count": 3}, model)
    (layer,) = result.summary["bodies"]
    assert (layer["kind"], layer["y_m"], layer["verdict"]) == ("conductor", None, "required")
    assert layer["z_m"][0] < 1250 < layer["z_m"][1]
    least, most = layer["bounds"]["conductance_s"]
    top, bottom = layer["region"][2:]
    assert top <= 1000 < 1500 <= bottom
    assert least < 500 / 2 + (bottom - top - 500) / 100 < most
    assert "along the line" not in json.dumps(result.summary)
    assert "spread.png" in drawings(result)


def test_a_part_that_fails_loses_no_other(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError("no convergence")

    true = painted(HOST, BLOCK, 5)
    monkeypatch.setattr(bounds, "METHOD", replace(bounds.METHOD, run=fail))
    monkeypatch.setattr(overview.resolution, "MAX_PARAMETERS", 10)
    result = execute("overview", survey_of(true), FIT | {"count": 2}, true)
    (body,) = result.summary["bodies"]
    assert body["verdict"] == "required"
    assert (body["bounds"], body["investigated"]) == (None, None)
    assert result.summary["ensemble"]["count"] == 2
    assert "no convergence" in told(result)["Ranges of body A: not done"]
    assert "coarser mesh" in told(result)["Depth of investigation: not done"]
    assert result.sentence.endswith("2 parts could not be done.")
    assert "model.png" in drawings(result)


def test_a_cancel_is_no_failed_part():
    class Impatient(Listener):
        def check_cancelled(self):
            if "inverting" in self.heard[-1][0]:
                raise Cancelled

    with pytest.raises(Cancelled):
        execute("overview", survey_of(HOST), QUICK, HOST, None, Impatient())


def test_locked_cells_are_in_no_body_and_never_change():
    lock = [-1e7, 1e7, 0, 250]
    true = painted(painted(HOST, BLOCK, 5), lock, 2)
    result = execute("overview", survey_of(true), QUICK | {"locked": [lock], "count": 2}, true)
    (body,) = result.summary["bodies"]
    assert (body["y_m"] + body["z_m"], result.summary["failed"]) == (BLOCK, [])
    for model in result.models.values():
        np.testing.assert_allclose(model.resistivity_ohm_m[in_box(true, lock)], 2)
    with pytest.raises(InputError, match="is locked"):
        prepare("overview", survey_of(true), {"locked": [lock], "within": lock}, true)


@pytest.mark.long
def test_an_anisotropic_body_is_found_by_its_mean():
    principal = np.stack([painted(HOST, BLOCK, ohm_m).resistivity_ohm_m for ohm_m in (2, 32, 8)])
    true = Model.anisotropic(MESH, principal, np.zeros_like(principal))
    data = survey_of(true, periods=(0.2, 2))
    result = execute("overview", data, QUICK | {"modes": ["TE", "TM"], "count": 2}, true)
    (body,) = result.summary["bodies"]
    assert (body["y_m"] + body["z_m"], body["resistivity"]) == (BLOCK, pytest.approx(8))
    assert body["verdict"] == "required"
    assert result.summary["failed"] == []
    assert any("anisotropic" in caution for caution in result.summary["cautions"])


def test_numbers_are_rounded_for_reading():
    assert [*map(rounded, (0.0456, 4.49, 254, 99_999, -0.0))] == [
        "0.046",
        "4.5",
        "250",
        "100,000",
        "0",
    ]


def test_with_a_hill_and_a_sea_only_the_rock_is_searched():
    mesh = Mesh(MESH.y_edges_m, np.r_[-400, -200, MESH.z_edges_m])
    true = painted(Model.uniform(mesh, 100), BLOCK, 5)
    true = painted(painted(true, [10_000, 1e7, -400, 0], np.nan), [12_000, 1e7, 0, 250], SEA_OHM_M)
    like = rows([500, 4500, 7500, 11_500], np.array([0.02, 0.2, 2, 20]))
    ground = (replace(site, z_m=-400.0 * (site.y_m < 10_000)) for site in like.sites)
    exact = forward(true, replace(like, sites=tuple(ground)))
    data = with_errors(exact, 0.03 * np.abs(exact.value), seed=None)
    result = execute("overview", data, QUICK | {"count": 2}, true)
    (body,) = result.summary["bodies"]
    assert (body["y_m"] + body["z_m"], result.summary["failed"]) == (BLOCK, [])
    assert any("sea level" in caution for caution in result.summary["cautions"])
    assert "spread.png" in drawings(result)
    json.dumps(result.summary, allow_nan=False)


def test_pieces_done_in_another_process_give_the_same_summary():
    class Sending(Listener):
        def map(self, work, pieces):
            sent = (pickle.loads(cloudpickle.dumps((work, piece))) for piece in pieces)
            return (pickle.loads(pickle.dumps(work(piece))) for work, piece in sent)

    true = painted(HOST, BLOCK, 5)
    here, there = (
        execute("overview", survey_of(true), QUICK | {"count": 2}, true, None, context)
        for context in (Listener(), Sending())
    )
    assert here.summary["bodies"][0]["verdict"]
    assert there.summary["paragraphs"] == here.summary["paragraphs"]


def test_a_flight_line_over_a_conductive_layer():
    earth = Model.layered([15, 15], [200, 5, 200])
    exact = flights.over(flights.flight(5), [earth] * 5)
    data = replace(exact, error=0.02 * np.abs(exact.value))
    section = execute("stitched", data, {})
    result = execute("overview", data, {"bodies": 1, "bounds": False, "count": 2}, section.model)
    (layer,) = result.summary["bodies"]
    assert (layer["kind"], layer["verdict"], result.summary["failed"]) == (
        "conductor",
        "required",
        [],
    )
    assert layer["z_m"][0] < 22.5 < layer["z_m"][1]
    assert " m down to below what the data see" in result.sentence
    assert "spread.png" in drawings(result)


def test_a_body_that_goes_on_below_the_search_is_not_replaced_by_itself():
    # Most of the region's edge is its foot, where the resistor goes on.
    model = painted(Model.uniform(MESH, 10), [-1e6, 5000, 750, 1e6], 1000)
    settings = QUICK | {"bodies": 3, "within": [-1e3, 13e3, 0, 2000]}
    result = execute("overview", survey_of(model), settings, model)
    (body,) = (body for body in result.summary["bodies"] if body["kind"] == "resistor")
    assert body["cut_off"]
    assert 10 / 1.6 < body["test"]["resistivity"] < 10 * 1.6  # The search may move it by 1.5.
    assert body["verdict"] != "not_required"


@pytest.mark.parametrize(
    ("investigated", "words"),
    [
        ("yes", "0.5 to 9 km deep or more)"),
        ("partly", "from 500 m down to below what the data see)"),
        ("no", "0.5 to 9 km deep or more, below what the data see)"),
    ],
)
def test_the_first_sentence_claims_no_depth_that_the_data_do_not_see(investigated, words):
    body = {"kind": "conductor", "label": "A", "whole_line": True, "verdict": "required"}
    body |= {"bounds": None}
    body |= {"z_m": [500, 9000], "cut_off": True, "at_surface": False, "investigated": investigated}
    summary = {"rms": 1.0, "tested": True, "investigation": None, "bodies_found": 1, "failed": []}
    assert words in " ".join(in_short(summary | {"bodies": [body]}))


def test_the_figure_and_the_words_name_the_same_worst_site():
    data = survey_of(HOST)
    # One site misses by 3 errors in both modes, and another by 4 in TE alone, which is 2.8 in all.
    off = 3.0 * (data.site == 1) + 4.0 * ((data.site == 2) & data.has("Zxy"))
    data = replace(
        data, value=data.value * np.exp((1 + 1j) * off * data.error / np.abs(data.value))
    )
    result = execute("overview", data, QUICK | {"max_base_rms": 1.0, "error_floor": 0}, HOST)
    assert result.summary["fit"]["worst_sites"][0]["site"] == data.sites[1].name
    titles = [ax.get_title() for ax in drawings(result)["fit.png"].axes]
    assert f"{data.sites[1].name} (worst fit)" in titles
