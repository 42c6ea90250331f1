"""Tensors against a worked example, and their canonical form against the tensors themselves."""

import numpy as np
import pytest

from tellurix_engine.earth.anisotropy import tensors
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.model_file import model_to_json, read_model

RANDOM = np.random.default_rng(0).uniform(-3, 3, (6, 5, 40))


def described(*values):
    six = tensors.canonical(tensors.six_of(values))
    return [*np.exp(six[:3]), *np.degrees(six[3:])]


def test_the_worked_example_fixes_the_sense_of_each_angle():
    sigma = np.linalg.inv(tensors.resistivity_tensor(tensors.six_of((10, 300, 50, 30, 45, 20))))
    expected = [0.05182403, 0.04188901, 0.02036493, 0.05418871, 0.00866379, 0.01732059]
    np.testing.assert_allclose(sigma[np.triu_indices(3)], expected, atol=5e-9)  # As printed.


@pytest.mark.parametrize("equal", [[], [0, 1], [1, 2], [0, 2], [0, 1, 2]])
def test_the_canonical_form_is_the_same_tensor(equal):
    six = RANDOM.copy()
    six[equal] = RANDOM[0]
    plain = tensors.canonical(six)
    found, given = tensors.resistivity_tensor(plain), tensors.resistivity_tensor(six)
    np.testing.assert_allclose(found, given, atol=1e-10)
    assert (np.diff(plain[:3], axis=0) >= 0).all()
    assert (np.abs(plain[3:]) <= np.pi / 2 + 1e-8).all()


@pytest.mark.parametrize(
    "relabelled",
    [(10, 100, 10, 30, 0, 0), (100, 10, 10, -60, 0, 0), (10, 10, 100, 210, -90, 17)],
)
def test_relabelled_axes_have_one_canonical_form(relabelled):
    np.testing.assert_allclose(described(*relabelled), [10, 10, 100, 30, 90, 0], atol=1e-6)


def test_dipping_lamellae_have_the_horizontal_resistivity_of_equation_18():
    least, most, azimuth = tensors.horizontal(tensors.six_of((10, 100, 10, 30, 60, 0)))
    np.testing.assert_allclose([least, most, np.degrees(azimuth)], [10, 32.5, 30])


def test_half_turns_between_neighbours_are_taken_out():
    smooth = np.zeros((6, 4, 30))
    smooth[:3] = np.array([1.0, 2, 3])[:, None, None]
    smooth[3:] = np.linspace(0, 4, 30)
    found = tensors.with_continuous_angles(tensors.canonical(smooth))
    same = tensors.resistivity_tensor(found), tensors.resistivity_tensor(smooth)
    np.testing.assert_allclose(*same, atol=1e-10)
    assert np.abs(np.diff(found[3:], axis=-1)).max() < 0.2  # The true step is 4 / 29.


def test_angles_come_near_others_and_keep_their_tensor():
    other = 3 * RANDOM[::-1]
    found = tensors.nearest_angles(RANDOM, other)
    same = tensors.resistivity_tensor(found), tensors.resistivity_tensor(RANDOM)
    np.testing.assert_allclose(*same, atol=1e-10)
    assert np.abs(found - other)[3:].max() <= np.pi / 2


@pytest.mark.parametrize("is_layered", [False, True])
def test_a_file_keeps_every_tensor(tmp_path, is_layered):
    if is_layered:
        model = Model.of_six(Model.layered([5] * 4, [1] * 5).mesh, RANDOM[..., :1])
    else:
        six = RANDOM.copy()
        six[:, 0, :3] = np.nan
        model = Model.of_six(Mesh(np.arange(41), np.arange(6)), six)
    (tmp_path / "model.json").write_text(model_to_json(model))
    # Layers are written with ten digits.
    np.testing.assert_allclose(read_model(tmp_path / "model.json").six, model.six, atol=1e-8)


def test_a_cell_with_a_missing_angle_is_named():
    angles = np.zeros((3, 1, 2))
    angles[1, 0, 1] = np.nan
    with pytest.raises(InputError, match="Row 1, column 2 lacks"):
        Model.anisotropic(Mesh([0, 1, 2], [0, 1]), np.ones((3, 1, 2)), angles)
