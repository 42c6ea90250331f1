"""Finding bodies in models that were painted by hand, so that each has a known place and value."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.appraisal.methods.overview.bodies import find_bodies, under_the_sites
from tellurix_engine.appraisal.methods.overview.facts import of_body
from tellurix_engine.appraisal.methods.overview.picking import body_at, main_bodies
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tests.engine.inversion.surveys import (
    BLOCK,
    block_model,
    half_space,
    in_box,
    padded_mesh,
    painted,
)

DATA = half_space(np.arange(7) * 2000.0, 100)
HOST = Model.uniform(block_model().mesh, 100)
LEFT, RIGHT = [0, 2000, 1000, 2000], [9000, 11_000, 1000, 2000]


def bodies_of(model, contrast=2, data=DATA):
    return find_bodies(model, data, under_the_sites(model, data), contrast)


def blurred(model, cells):
    logs = ndimage.gaussian_filter(np.log(model.resistivity_ohm_m), cells)
    return replace(model, resistivity_ohm_m=np.exp(logs))


@pytest.mark.parametrize("ohm_m", [5, 2000])
def test_a_sharp_block_is_found_cell_for_cell(ohm_m):
    (body,) = bodies_of(painted(HOST, BLOCK, ohm_m))
    assert body.is_conductor == (ohm_m < 100)
    assert (body.ohm_m, body.surroundings_ohm_m) == pytest.approx((ohm_m, 100))
    for cells in (body.cells, *(cells_within(r, HOST.mesh) for r in (body.outline, body.region))):
        np.testing.assert_array_equal(cells, in_box(HOST, BLOCK))


def test_a_blurred_block_gets_its_edges_back_and_its_blur_is_tested_too():
    (body,) = bodies_of(blurred(block_model(), 2))
    true, region = in_box(HOST, BLOCK), cells_within(body.region, HOST.mesh)
    # A symmetric blur keeps a straight edge at half height, and rounds off only the corners.
    assert not (body.cells & ~true).any()
    assert body.cells.sum() > 0.93 * true.sum()
    assert region[ndimage.binary_dilation(true)].all()
    np.testing.assert_array_equal(cells_within(body.outline, HOST.mesh), body.cells)


def test_the_stronger_the_larger_and_the_conductor_come_first():
    def first(model):
        one, _ = bodies_of(model)
        return "left" if one.cells[in_box(HOST, LEFT)].all() else "right"

    assert first(painted(painted(HOST, LEFT, 10), RIGHT, 1)) == "right"
    assert first(painted(painted(HOST, [0, 4000, 1000, 3000], 10), RIGHT, 10)) == "left"
    assert first(painted(painted(HOST, LEFT, 1000), RIGHT, 10)) == "right"


def test_two_cores_of_one_conductor_are_one_body():
    model = painted(HOST, [0, 11_000, 1000, 2000], 4)
    (body,) = bodies_of(painted(painted(model, LEFT, 1), RIGHT, 1))
    np.testing.assert_array_equal(body.cells, model.resistivity_ohm_m == 4)


def test_a_weak_cover_is_not_tested_as_part_of_the_strong_conductor_under_it():
    cover = [-1e7, 1e7, 0, 300]
    model = painted(painted(HOST, cover, 10), [4000, 8000, 300, 1000], 30)
    strong, weak = sorted(bodies_of(painted(model, BLOCK, 1)), key=lambda body: body.ohm_m)
    assert (strong.ohm_m, weak.ohm_m) == pytest.approx((1, 10))
    assert not cells_within(strong.region, HOST.mesh)[in_box(HOST, cover)].any()


def test_the_region_tested_does_not_run_off_into_an_uneven_host():
    model = painted(painted(HOST, [0, 3000, 0, 6000], 70), [-1e7, 1e7, 0, 300], 10)
    (cover,) = bodies_of(model)
    assert max(z for _, z in cover.region) == 3 * 300


def test_faint_bodies_and_those_in_the_padding_are_passed_over():
    assert bodies_of(HOST) == []
    faint = painted(HOST, BLOCK, 60)
    assert (len(bodies_of(faint)), len(bodies_of(faint, 1.5))) == (0, 1)
    assert bodies_of(painted(HOST, [20e3, 60e3, 1000, 3000], 1)) == []
    assert bodies_of(painted(HOST, [0, 12e3, 30e3, 60e3], 1)) == []


def test_a_basement_is_no_resistor_for_lying_under_sediments():
    (body,) = bodies_of(painted(HOST, [-1e7, 1e7, 0, 1000], 3))
    assert (body.is_conductor, body.is_cut_off) == (True, False)
    assert bodies_of(painted(HOST, [4000, 8000, 3000, 1e5], 3))[0].is_cut_off


def test_air_is_in_no_body():
    model = painted(painted(HOST, [3000, 9000, 0, 1500], 5), [-1e7, 6000, 0, 500], np.nan)
    (body,) = bodies_of(model)
    np.testing.assert_array_equal(body.cells, model.resistivity_ohm_m == 5)
    assert model.is_earth[cells_within(body.region, model.mesh)].all()


def test_a_long_body_has_an_outline_that_fits_in_an_address():
    mesh = padded_mesh(np.arange(0, 12_001, 10.0), np.arange(0, 4001, 100.0), 3e5)
    y, z = np.meshgrid(mesh.y_centres_m, mesh.z_centres_m)
    layer = np.abs(z - 2000 - 800 * np.sin(y / 1500)) < 400
    body = bodies_of(Model(mesh, np.where(layer, 5.0, 100.0)))[0]
    assert len(body.region) <= 124
    # Its corners are 200 m apart, over which the layer's edge moves by one of its eight cells.
    assert (cells_within(body.region, mesh) != body.cells).sum() < body.cells.sum() / 8


def array_and_host():
    """Return sites over x = 0 to 8 km and y = 0 to 12 km, and cells of 1 km × 1 km × 500 m."""
    data = half_space(np.arange(25) * 100.0, 100)
    sites = [replace(s, x_m=at % 5 * 2e3, y_m=at // 5 * 3e3) for at, s in enumerate(data.sites)]
    data = replace(data, sites=tuple(sites))
    along = np.arange(-4e3, 17e3, 1e3)
    return data, Model.uniform(Mesh(along, np.arange(-500.0, 6001, 500), along[:-2]), 100)


def test_the_bodies_of_a_volume_with_air_are_found_cell_for_cell():
    data, host = array_and_host()
    host.resistivity_ohm_m[0, :, :8] = np.nan
    conductor, resistor = (1e3, 4e3, 6e3, 11e3, 1e3, 2.5e3), (6e3, 8e3, 0, 3e3, 500, 1500)
    beyond_the_sites = (11e3, 14e3, 0, 5e3, 1e3, 2e3)
    model = host.with_box(conductor, 5).with_box(resistor, 2000).with_box(beyond_the_sites, 1)
    bodies = bodies_of(model, data=data)
    assert [body.outline for body in bodies] == [{"boxes": [conductor]}, {"boxes": [resistor]}]
    for body in bodies:
        np.testing.assert_array_equal(body.cells, cells_within(body.region, model.mesh))
    entry = of_body("A", bodies[0], model, data)
    assert (*entry["x_m"], *entry["y_m"], *entry["z_m"]) == conductor


SLAB = (1e3, 6e3, 2e3, 8e3, 3e3, 4e3)


def test_one_extreme_cell_does_not_shrink_a_body_of_a_volume_to_itself():
    data, host = array_and_host()
    model = host.with_box(SLAB, 5).with_box((3e3, 4e3, 4e3, 5e3, 3e3, 3.5e3), 0.002)
    assert [body.outline for body in bodies_of(model, data=data)] == [{"boxes": [SLAB]}]


def test_a_thin_pipe_does_not_take_a_deep_body_to_the_surface():
    data, host = array_and_host()
    model = host.with_box(SLAB, 5).with_box((3e3, 4e3, 4e3, 5e3, -500, 3e3), 5)
    assert bodies_of(model, data=data)[0].outline == {"boxes": [SLAB]}


def test_the_region_in_a_volume_follows_the_body_and_not_the_box_round_it():
    data, host = array_and_host()
    model = host.with_box((0, 8e3, 0, 12e3, 2e3, 2.5e3), 50)
    for arm in [(0, 8e3, 0, 2e3, 2e3, 3e3), (0, 2e3, 0, 12e3, 2e3, 3e3)]:
        model = model.with_box(arm, 1)
    body = bodies_of(model, data=data)[0]
    region = cells_within(body.region, model.mesh)
    np.testing.assert_array_equal(body.cells, model.resistivity_ohm_m == 1)
    assert (region & ~body.cells).any()
    assert not region[cells_within((4e3, 8e3, 4e3, 12e3, 0, 6e3), model.mesh)].any()


def test_a_body_under_the_sites_comes_before_a_stronger_one_in_a_gap_of_the_array():
    data, host = array_and_host()
    sites = [replace(s, x_m=min(s.x_m, 2e3)) if s.y_m > 3e3 else s for s in data.sites]
    under, in_the_gap = (0, 2e3, 0, 3e3, 0, 1e3), (6e3, 8e3, 9e3, 12e3, 0, 1e3)
    model = host.with_box(under, 10).with_box(in_the_gap, 3)
    bodies = bodies_of(model, data=replace(data, sites=tuple(sites)))
    assert [body.outline["boxes"] for body in bodies] == [[under], [in_the_gap]]


def test_two_basins_that_a_neck_joins_are_two_bodies_and_neither_tests_the_other():
    data, host = array_and_host()
    basins = (1e3, 7e3, 0, 4e3, 0, 2e3), (1e3, 7e3, 7e3, 12e3, 0, 2e3)
    model = host.with_box((3e3, 4e3, 4e3, 7e3, 500, 1500), 3)
    model = model.with_box(basins[0], 3).with_box(basins[1], 2)
    east, west = bodies_of(model, data=data)
    for body, own, other in [(west, *basins), (east, *basins[::-1])]:
        assert body.cells[cells_within(own, model.mesh)].all()
        assert not (cells_within(body.region, model.mesh) & cells_within(other, model.mesh)).any()


def test_a_deep_conductor_is_not_lost_for_being_joined_to_a_stronger_shallow_one():
    data, host = array_and_host()
    shallow = (2e3, 6e3, 3e3, 7e3, 0, 1e3)
    model = host.with_box((3e3, 4e3, 4e3, 5e3, 1e3, 3e3), 5).with_box(SLAB, 5).with_box(shallow, 1)
    outlines = [body.outline for body in bodies_of(model, data=data)]
    assert {"boxes": [SLAB]} in outlines
    assert {"boxes": [shallow]} in outlines


def test_a_conductor_comes_before_an_ordinary_patch_in_a_very_resistive_layer():
    data, host = array_and_host()
    model = host.with_box((-1e5, 1e5, -1e5, 1e5, 1e3, 2.5e3), 1e5).with_box(SLAB, 1)
    patch = (1e3, 6e3, 2e3, 8e3, 1.5e3, 2e3)
    outlines = [body.outline for body in bodies_of(model.with_box(patch, 80), data=data)]
    assert outlines.index({"boxes": [SLAB]}) < outlines.index({"boxes": [patch]})


def test_every_extreme_cell_of_a_rough_section_picks_a_body_that_holds_it():
    rough = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=HOST.mesh.shape), 1.5)
    rough /= rough.std()
    model = replace(HOST, resistivity_ohm_m=100 * 10**rough)
    extreme = np.argwhere((np.abs(rough) > 1.5) & under_the_sites(model, DATA))
    assert len(extreme) > 10
    bodies = main_bodies(model, DATA)
    assert all(cells_within(body.region, model.mesh)[body.cells].all() for body in bodies)
    for cell in map(tuple, extreme[::8]):
        body = body_at(model, DATA, model.mesh.centres_m[cell], bodies)
        assert body.is_conductor == (rough[cell] < 0)
        assert cells_within(body.region, model.mesh)[cell]


def test_every_extreme_cell_of_a_rough_volume_picks_a_body_of_its_kind_that_holds_it():
    data, host = array_and_host()
    rough = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=host.mesh.shape), 0.8)
    rough /= rough.std()
    model = replace(host, resistivity_ohm_m=100 * 10**rough)
    extreme = np.argwhere(np.abs(rough) > 1.5)
    for cell in map(tuple, extreme[:: len(extreme) // 12]):
        body = body_at(model, data, model.mesh.centres_m[cell])
        assert body.is_conductor == (rough[cell] < 0)
        assert cells_within(body.region, model.mesh)[cell]


def test_the_host_of_a_volume_picks_no_body():
    data, host = array_and_host()
    with pytest.raises(InputError, match="No body stands out"):
        body_at(host.with_box(SLAB, 5), data, [7500, 11_500, 250])


def test_a_small_conductor_joined_to_a_conductive_basement_is_picked_by_itself():
    small, neck = [5000, 7000, 1000, 2000], [5500, 6500, 2000, 4000]
    model = painted(Model.uniform(HOST.mesh, 1000), [-1e6, 1e6, 4000, 1e6], 2)
    model = painted(painted(model, neck, 15), small, 4)
    (whole,) = (body for body in main_bodies(model, DATA) if body.is_conductor)
    through_both = in_box(model, [5500, 6500, 1000, 7000])
    assert whole.cells[through_both].all()  # The summary counts the two as one.
    own, below = (body_at(model, DATA, [6000, z]) for z in (1500, 6000))
    assert own.cells[in_box(model, small)].all()
    assert not cells_within(own.region, model.mesh)[in_box(model, [-1e6, 1e6, 4500, 1e6])].any()
    np.testing.assert_array_equal(below.cells, whole.cells)
