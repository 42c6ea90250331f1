"""What is drawn, compared and exported of anisotropic models, against tensors worked by hand."""

import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from tellurix_engine.appraisal.comparison.placing import Move
from tellurix_engine.data.diagnostics.curves import fitted_curves
from tellurix_engine.data.diagnostics.residuals import residuals_by_part
from tellurix_engine.earth.anisotropy.tensors import resistivity_tensor
from tellurix_engine.earth.meshing.editing import cells_of
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.reading import find_in_uploads
from tellurix_engine.plotting.comparison.content import Comparison
from tellurix_engine.plotting.content.anisotropy import QUANTITIES
from tellurix_engine.plotting.figures import drawings
from tellurix_engine.plotting.models.fields import section_of
from tellurix_engine.results.exports import Export
from tests.engine.anisotropic import BOX, HOST, box, inverted, measured
from tests.engine.physics.surveys import survey

INSIDE = cells_of(BOX, HOST, "")
DIPPING = (10, 40, 250, 30, 60, 0)


def result_of(model, **others):
    return replace(inverted(), models={"model": model, **others})


@pytest.mark.parametrize("body", [DIPPING, (40, 10, 250, 30, 60, 90), (10, 250, 40, 210, 30, 0)])
def test_quantities_do_not_depend_on_how_the_axes_are_labelled(body):
    across = 40 * 0.25 + 250 * 0.75  # ρ₂ cos² 60° + ρ₃ sin² 60°
    principal = {"rho_min": 10, "rho_mid": 40, "rho_max": 250, "mean": 1e5 ** (1 / 3), "ratio": 25}
    level = {"least_horizontal": 10, "greatest_horizontal": across, "azimuth": 30}
    found = {name: each.values(box(body))[INSIDE].mean() for name, each in QUANTITIES.items()}
    assert found == pytest.approx(principal | level | {"strike": 30, "dip": 60, "slant": 0})


def test_angles_are_grey_where_their_own_ratio_is_weak():
    upright_only, ax = box((100, 105, 500, 30, 0, 0)), Figure().subplots()
    assert np.isnan(QUANTITIES["azimuth"].values(upright_only)).all()
    section = section_of(inverted())
    section.draw(ax, section.quantity_field(QUANTITIES["strike"], upright_only, ""))
    coloured, grey = (~cells.get_array().mask for cells in ax.collections)
    assert (coloured == INSIDE).all()
    assert (grey == ~INSIDE).all()


def test_angles_differ_the_shorter_way_round():
    before, after = (box((10, 40, 250, strike, 60, 0)) for strike in (85, 95))
    for name, turn in {"strike": 10, "azimuth": 10, "dip": 0}.items():
        np.testing.assert_allclose(QUANTITIES[name].change(after, before)[INSIDE], turn, atol=1e-9)


def test_a_comparison_tells_upright_lamellae_from_level_ones_though_their_means_agree():
    crossed = [result_of(box(body)) for body in ((10, 100, 10, 30, 0, 0), (10, 10, 100, 30, 0, 0))]
    comparison = Comparison(crossed, ["upright", "level"])
    view = comparison.window
    share = 1 - 4e3 * 2.5e3 / ((view.right_m - view.left_m) * view.bottom_m)
    assert re.findall(r"\d+%", comparison.sentence) == ["100%", f"{share:.0%}"]


def test_a_reversed_section_dips_the_other_way():
    model, half_turn = box(DIPPING), np.diag([-1, -1, 1])
    np.testing.assert_allclose(
        resistivity_tensor(Move(-1.0).model(model).six),
        half_turn @ resistivity_tensor(model.six)[:, ::-1] @ half_turn,
        atol=1e-9,
    )


@pytest.mark.parametrize("to", ["csv", "netcdf", "vtk", "json"])
def test_an_export_reads_back_with_its_tensors(to):
    export = Export.of(result_of(box(), trial=box(DIPPING)))
    for field, model in {None: box(), "trial": box(DIPPING)}.items():
        found = find_in_uploads([("model", export.content(to, field, []))]).earth
        np.testing.assert_allclose(
            resistivity_tensor(found.six), resistivity_tensor(model.six), atol=1e-8
        )


def test_part_of_a_tensor_is_refused_and_modem_says_what_it_drops():
    export, notes = Export.of(box()), []
    table = export.content("csv", None, []).replace(b"anisotropy_dip_deg", b"other")
    with pytest.raises(InputError, match="lacks anisotropy_dip_deg"):
        find_in_uploads([("model.csv", table)])
    export.content("modem", None, notes)
    assert "mean resistivity alone" in notes[0]


def test_a_diagonal_phase_crosses_half_a_turn_in_one_piece():
    rows = survey([0], [1, 2, 3], ("Zxx",))
    data, response = (
        replace(rows, value=np.exp(1j * np.radians(phases)))
        for phases in ([-175, 170, -160], [160, 175, -170])
    )
    seen, made = fitted_curves(data, response, ["xx"])
    np.testing.assert_allclose(made["xx"].phase_deg, [160, 175, 190])
    np.testing.assert_allclose(seen["xx"].phase_deg, [185, 170, 200])


def test_the_fit_and_the_residuals_cover_the_whole_tensor():
    data = measured(components=("Zxx", "Zxy", "Zyx", "Zyy", "Tx", "Ty"))
    drawn = drawings(replace(inverted(), observed=data, predictions={"model": data.to_reals()}))
    labels = {label for ax in drawn["fit.png"].axes for label in ax.get_legend_handles_labels()[1]}
    assert {"Zxx", "Zyy"} < labels
    assert "Tipper Tx" in [ax.get_ylabel() for ax in drawn["fit.png"].axes]
    titles = {ax.get_title() for ax in drawn["anisotropy.png"].axes}
    assert {quantity.title for quantity in QUANTITIES.values()} < titles
    assert [len(part.site) for part in residuals_by_part(data, data).values()] == [5 * 4] * 12


def test_a_comparison_says_where_the_models_differ_most():
    results = [result_of(box((level,) * 3 + (0, 0, 0))) for level in (2, 80)]
    said = re.search(
        r"\b40\b\D+?(-?[\d.]+) km\D+([\d.]+) (k?m)\b", Comparison(results, ["low", "high"]).sentence
    )
    y_m, z_m = 1e3 * float(said[1]), float(said[2]) * (1e3 if said[3] == "km" else 1)
    mesh = results[0].model.mesh
    assert INSIDE[
        np.searchsorted(mesh.z_edges_m, z_m) - 1, np.searchsorted(mesh.y_edges_m, y_m) - 1
    ]
