"""Statistics of made-up members whose answers can be worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.appraisal.methods.ensemble.statistics import (
    Body,
    Reading,
    body_in,
    cells_within,
    grids,
    outline_of,
)
from tellurix_engine.core.method import Member, Result
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.methods.ensemble import figures
from tests.engine.inversion.surveys import half_space

MESH = Mesh(np.array([0.0, 100, 300, 600, 1000, 1500]), np.array([0.0, 10, 30, 70, 150, 310]))
EVERYWHERE = np.ones(MESH.shape, dtype=bool)


def section(*patches):
    """Return 100 Ωm with one cell of air, and each (cells, resistivity) painted on."""
    values = np.full(MESH.shape, 100.0)
    for cells, ohm_m in patches:
        values[cells] = ohm_m
    values[0, 0] = np.nan
    return values


def members_of(*sections):
    """Return accepted members, after a wild one that is rejected and must change nothing."""
    models = [Model(MESH, values) for values in (section((np.s_[:], 1e-3)), *sections)]
    return [
        Member(index, model, model, {"trial": 3.0, "projected": 1.0 + (not index)}, index > 0, 0.5)
        for index, model in enumerate(models)
    ]


LADDER = members_of(*(section((np.s_[2, 2], ohm_m)) for ohm_m in (1000, 1, 100, 10_000, 10)))


def test_percentiles_are_interpolated_in_log_resistivity():
    reading = Reading(LADDER)
    for percent, expected in {0: 1, 12.5: 10**0.5, 50: 100, 75: 1000, 100: 10_000}.items():
        np.testing.assert_allclose(reading.percentile(percent), section((np.s_[2, 2], expected)))
    assert reading.spread()[2, 2] == pytest.approx(0.9 * 4)
    assert reading.spread()[3, 3] == 0
    with pytest.raises(InputError, match="0 to 100"):
        reading.percentile(101)


def test_percentiles_are_numpys():
    logs = np.random.default_rng(0).normal(2, 1, (17, *MESH.shape))
    reading = Reading(members_of(*10**logs))
    np.testing.assert_allclose(reading.percentile(31), 10 ** np.percentile(logs, 31, axis=0))


def test_the_counting_map_is_the_share_strictly_below():
    share = Reading(LADDER).share_below(100)
    assert (share[2, 2], share[3, 3]) == (0.4, 0)
    assert np.isnan(share[0, 0])


def test_a_profile_is_that_of_the_column_under_the_point():
    reading = Reading(LADDER)
    np.testing.assert_allclose(reading.profile(590, (0, 50, 100))[:, 2], [1, 100, 10_000])
    np.testing.assert_allclose(reading.profile(610, (0, 100)), 100)
    assert reading.mesh.columns_at([(0, -1e9), (0, 1e9)])[0].tolist() == [0, 4]


def test_a_body_is_measured_by_its_cell_edges_and_its_best_column():
    values = section((np.s_[1:3, 1:3], 10), (np.s_[3, 2], 4), (np.s_[0, 4], 0.1))
    assert body_in(values, MESH, EVERYWHERE, 30) == Body(10, 150, 500, 60 / 10 + 80 / 4, False)
    assert body_in(values, MESH, EVERYWHERE, 0.05) is None
    upper = cells_within((0, 1000, 0, 70), MESH)
    assert body_in(values, MESH, upper, 30) == Body(10, 70, 500, 6, True)


def test_the_largest_body_is_by_area_and_corners_do_not_connect():
    values = section((np.s_[0:3, 1:3], 1000), (np.s_[3, 3], 1000), (np.s_[4, 4], 1000))
    body = body_in(values, MESH, EVERYWHERE, 300, below=False)
    assert body == Body(150, 310, 500, 0.16, True)


def test_only_accepted_members_have_their_bodies_measured():
    found = Reading(LADDER).bodies(EVERYWHERE, 50)
    assert [body and body.conductance_s for body in found] == [None, 40, None, None, 4]


def test_the_most_dissimilar_members_are_not_each_others_twins():
    patches = [(np.s_[2, 2], 1), (np.s_[2, 2], 1.1), (np.s_[3, 3], 3000)] + [(np.s_[1, 1], 99)] * 4
    reading = Reading(members_of(*map(section, patches)))
    assert [member.index for member in reading.most_dissimilar(3)] == [1, 3, 4]
    assert sorted(member.index for member in reading.most_dissimilar(99)) == [*range(1, 8)]
    assert reading.most_dissimilar(1, cells_within((600, 1000, 70, 150), MESH))[0].index == 3


def test_the_outline_lies_between_the_last_two_levels():
    base = Model(MESH, section((np.s_[2, 1:3], 1)))
    assert outline_of(base, EVERYWHERE, [1, 4, 100]) == (20, True)
    assert outline_of(base, EVERYWHERE, [1000, 10]) == (100, False)
    assert outline_of(base, EVERYWHERE, []) == outline_of(base, ~EVERYWHERE, None) == (10, True)


def test_one_member_has_no_spread_and_none_has_no_statistics():
    maps = grids(LADDER[:2])
    assert list(maps) == ["median", "spread", *(f"percentile_{p}" for p in (5, 25, 75, 95))]
    np.testing.assert_allclose(maps["percentile_5"], LADDER[1].model.resistivity_ohm_m)
    assert np.nanmax(maps["spread"]) == 0
    assert grids(LADDER[:1]) == grids([]) == {}
    with pytest.raises(InputError, match="no accepted member"):
        Reading(LADDER[:1])


def test_figures_of_statistics_need_an_accepted_member():
    result = Result(
        {"rms_limit": 1.05, "levels": [10, 100]},
        {"model": Model(MESH, section())},
        {},
        members=LADDER,
        method="ensemble",
        settings={"region": None},
        observed=half_space([100, 1400], 100),
    )
    assert set(figures(result)) == {"members.png", "maps.png", "body.png"}
    assert set(figures(replace(result, members=LADDER[:1]))) == {"members.png"}


def test_bodies_and_profiles_of_a_volume_with_air():
    mesh = replace(MESH, x_edges_m=np.array([0.0, 50, 150, 350]))
    model = Model.uniform(mesh, 100).with_box([50, 350, 100, 600, 10, 70], 10)
    model.resistivity_ohm_m[0, 0] = np.nan
    reading = Reading([Member(0, model, model, {"trial": 1.0}, True, 1.0)])
    everywhere = np.ones(mesh.shape, dtype=bool)
    assert reading.bodies(everywhere, 30) == [Body(10, 70, 500, 6, True, 300)]
    cut = cells_within((0, 150, 0, 1500, 0, 310), mesh)
    assert reading.bodies(cut, 30)[0].length_m == 100
    np.testing.assert_allclose(reading.profile(200, [50], x_m=60), [[100, 10, 10, 100, 100]])
    np.testing.assert_allclose(reading.profile(200, [50], x_m=40), 100)
