"""3-D results as folders, figures and reports."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.appraisal.comparison.models import roughness
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.model_file import model_to_json
from tellurix_engine.plotting.comparison import volumes as volume_comparison
from tellurix_engine.plotting.comparison.content import Comparison
from tellurix_engine.plotting.content import site_maps
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import resistivity_field
from tellurix_engine.plotting.content.volumes import X, Y, Z
from tellurix_engine.plotting.publication import Figures
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.plotting.sweep import sweep_figures
from tellurix_engine.results.exports import Export
from tellurix_engine.results.folder import write_result
from tellurix_engine.results.read_back import read_folder
from tellurix_engine.results.report import Chapter, report
from tests.volumes import block, result_of

_FIGURES = {
    "focusing": {"convergence"},
    "feature": {"changes", "objections"},
    "resolution": {"resolution", "density", "importance"},
    "ensemble": {"members", "maps"},
    "spectrum": {"spectrum"},
    "bounds": set(),
}


@pytest.mark.parametrize("name", _FIGURES)
@pytest.mark.long
def test_a_folder_has_its_figures_and_is_read_back_whole(name, tmp_path):
    result = result_of(name)
    back = read_folder(write_result(result, tmp_path))
    drawn = {path.stem for path in tmp_path.glob("*.png")}
    assert drawn == {"model", "slices", "fit", "misfit"} | _FIGURES[name]

    def models(of):
        return [*map(model_to_json, [*of.models.values(), *(m.model for m in of.members)])]

    assert models(back) == models(result)
    assert back.grids.keys() == result.grids.keys()
    assert set(Export.from_folder(tmp_path).sheet.fields) >= set(result.grids)


def test_the_planes_cut_through_the_body_with_x_upward_on_a_map():
    model = block()
    field = resistivity_field("", model, volume_content.resistivity_range([model]))
    cell = volume_content.focus(model)
    assert model.resistivity_ohm_m[cell[::-1]] == 5
    found = [np.argwhere(field.plane(axis, cell[axis]) == 5).mean(axis=0) for axis in (Z, X, Y)]
    assert np.array(found).tolist() == [[3.5, 1.5], [1, 1.5], [1, 3.5]]
    assert volume_content.usual_cut(field) == (22, True)
    assert list(volume_content.body_in(model, None, 22).values()) == pytest.approx(
        [250, 400, 24, 5]
    )


def test_the_sites_misfits_make_up_the_whole():
    result = result_of("focusing")
    both = result.observed, result.predicted()
    bands = site_maps.period_bands(result.observed, 7)
    assert list(bands) == ["0.01 s", "0.1 s"]
    maps = np.array([site_maps.rms_by_site(*both, rows) for rows in bands.values()])
    assert np.sqrt(np.mean(maps**2)) == pytest.approx(result.rms)


def test_a_publication_figure_takes_depths_and_colours_and_says_what_it_leaves_out():
    figures = Figures(result_of("focusing"))
    given = {"bottom_km": 0.4, "low_ohm_m": 20, "exaggeration": 2, "editable_text": True}
    ((_, svg),) = figures.files("svg", FigureSettings.parse(given), "model-alone")
    assert b"Depth (m)" in svg
    assert b">10</text>" not in svg
    (note,) = figures.notes
    assert "exaggeration" in note
    assert "bottom_km" not in note


def test_the_report_names_the_volume():
    page = report([Chapter("Block", result_of("focusing"))], []).decode()
    assert "6 × 7 × 3 = 126 cells" in page
    assert "100 Ωm to 700 m, then 30 Ωm" in page


@pytest.mark.long
def test_sweeps_of_volumes_have_pictures_and_a_comparison_folder_is_refused():
    results = {"a": result_of("focusing"), "b": result_of("feature")}
    assert list(dict(sweep_figures([*results.values()], None))) == ["curve.png", "agreement.png"]
    with pytest.raises(InputError, match="on the Compare page"):
        Comparison(list(results.values()), list(results))
    layers = replace(results["a"], models={"model": block().background})
    with pytest.raises(InputError, match="only with other 3-D models"):
        Comparison([results["a"], layers], list(results))


def test_the_share_in_which_volumes_agree_is_by_volume():
    here = result_of("focusing")
    model, z_m = here.model, here.model.mesh.z_edges_m
    values = model.resistivity_ohm_m.copy()
    values[0] *= 3
    other = replace(here, models={"model": replace(model, resistivity_ohm_m=values)})
    below_the_top_layer = (z_m[-1] - z_m[1]) / (z_m[-1] - z_m[0])
    assert f" {below_the_top_layer:.0%} " in volume_comparison.agreement_sentence([here, other])


def test_volumes_that_do_not_overlap_are_not_compared():
    here = result_of("focusing")
    model = here.model
    beside = replace(model, mesh=model.mesh.shifted(x=np.ptp(model.mesh.x_edges_m)))
    volume_comparison.require_overlap([here, here])
    with pytest.raises(InputError, match="different ground"):
        volume_comparison.require_overlap([here, replace(here, models={"model": beside})])


def test_variation_does_not_depend_on_the_cells():
    model = block()
    halved = [np.linspace(edges[0], edges[-1], 2 * len(edges) - 1) for edges in model.mesh.edges_m]
    finer = model.sampled_like(model.of_background(*halved, model.background))
    # Each line through the block goes down and up again.
    expected = 2 * np.log10(20) * (2 / 21 + 2 / 18 + 4 / 42)
    for each in (model, finer):
        assert roughness(each) == pytest.approx(expected)
