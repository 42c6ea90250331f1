"""The projector, its cuts and its cache, against dense algebra and the true forward solver."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tellurix_engine.appraisal import cache as appraisal_cache
from tellurix_engine.appraisal import decomposition
from tellurix_engine.appraisal.base import AppraisalSettings, Base
from tellurix_engine.appraisal.decomposition import decompose
from tellurix_engine.appraisal.nullspace import CutSettings, Projector, cut_projector
from tellurix_engine.core.method import Context
from tellurix_engine.core.problem import Observations
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains
from tellurix_engine.inversion import weighted
from tellurix_engine.linalg.iterative import low_rank as lowrank
from tellurix_engine.linalg.jacobians import DenseJacobian
from tellurix_engine.physics.setup import forward, set_up
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import BLOCK, padded_mesh, painted, rows, with_errors


def base_of(jacobian, errors):
    parameters = np.ones(jacobian.shape[1])
    predicted = jacobian @ parameters
    problem = SimpleNamespace(observations=Observations(predicted, errors, {}))
    return Base(problem, parameters, predicted, DenseJacobian(jacobian), 0.0, 1.05)


@pytest.mark.parametrize("shape", [(80, 300), (300, 80), (700, 900)], ids=str)
@pytest.mark.parametrize("epsilon", [1e-2, 1e-6])
def test_projection_is_that_of_the_dense_svd(shape, epsilon):
    random, size = np.random.default_rng(0), min(shape)
    u, v = (np.linalg.qr(random.standard_normal((side, size)))[0] for side in shape)
    s, errors = 50 * np.geomspace(1, 1e-7, size), random.uniform(0.1, 10, shape[0])
    jacobian, change = errors[:, None] * (u * s) @ v.T, random.standard_normal(shape[1])
    seen = v[:, s**2 > epsilon * s[0] ** 2]

    projector = cut_projector(
        base_of(jacobian, errors), CutSettings(epsilon=epsilon), [], Context()
    )
    assert projector.rank == seen.shape[1]
    # Single precision, 1e-7, divided by the gap between the singular values at the cut, 1e-5.
    np.testing.assert_allclose(projector(change), change - seen @ (change @ seen), atol=0.01)
    restored = np.sum((change @ seen) ** 2) / (change @ change)
    assert projector.restored(change) == pytest.approx(restored, abs=1e-3)


@pytest.fixture(scope="module")
def block():
    """A true MT model with its noisy data, and a change that halves the block's height."""
    mesh = padded_mesh(np.arange(-2e3, 14_001, 500), np.arange(0, 5001, 250.0), 3e5)
    model = painted(Model.uniform(mesh, 100), BLOCK, 5)
    exact = forward(model, rows(np.arange(7) * 2000, np.geomspace(0.02, 50, 8)))
    data = with_errors(exact, 0.02 * np.abs(exact.value), seed=1)
    settings = AppraisalSettings(error_floor=0)
    base = Base.of(set_up(data, settings, model, None).inputs, settings)
    upper_half = contains((4000, 8000, 1000, 2000), base.problem.geometry.centres_m)
    matrix = base.jacobian.dense() / base.problem.observations.errors[:, None]
    return SimpleNamespace(
        data=data, model=model, base=base, change=np.log(4) * upper_half, matrix=matrix
    )


@pytest.fixture
def spectra(block, tmp_path, monkeypatch):
    """An empty cache, and a list that grows with each decomposition."""
    made = []
    block.base.worked_out.clear()

    def counted(*arguments):
        made.append(1)
        return lowrank.leading_svd(*arguments)

    monkeypatch.setattr(appraisal_cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(decomposition, "leading_svd", counted)
    return SimpleNamespace(made=made, folder=tmp_path / "spectra")


def projector_at(block, cut, corrections=0):
    return cut_projector(block.base, CutSettings(cut=cut), [block.change], Context(), corrections)


def misfits(block, projector, corrections):
    return [stage.rms for stage in projector.stages(block.base, block.change, corrections)]


@pytest.mark.parametrize("cut", ["epsilon", "unit"])
def test_the_projector_is_symmetric_and_idempotent(block, cut):
    projector = projector_at(block, cut)
    p = np.array([projector(unit) for unit in np.eye(len(block.change))])
    np.testing.assert_allclose(p, p.T, atol=1e-14)  # Rounding alone.
    np.testing.assert_allclose(p @ p, p, atol=1e-6)  # V is stored in single precision.
    assert np.trace(p) == pytest.approx(len(p) - projector.rank, abs=1e-4)


@pytest.mark.parametrize("cut", ["epsilon", "unit"])
def test_the_data_hardly_see_a_projected_change(block, cut):
    projector, s = projector_at(block, cut), np.linalg.svd(block.matrix, compute_uv=False)
    assert projector.rank == np.sum(s > (1 if cut == "unit" else 1e-3 * s[0]))
    projected = projector(block.change)
    # The product comes from the solver's own derivative, not from the matrix that was decomposed.
    seen = np.linalg.norm(
        block.base.jacobian.matvec(projected) / block.base.problem.observations.errors
    )
    assert seen <= s[projector.rank] * np.linalg.norm(projected)  # The exact bound.
    assert seen < 0.1 * np.linalg.norm(block.matrix @ block.change)


def test_the_automatic_cut_fits_and_a_higher_one_does_not(block):
    automatic = projector_at(block, "automatic", corrections=2)
    higher = Projector(automatic.seen.leading(automatic.rank // 2))
    assert min(misfits(block, automatic, 2)) <= block.base.limit < min(misfits(block, higher, 2))
    assert automatic.rank < projector_at(block, "epsilon").rank, "it is bolder than the paper's"


def test_corrections_lower_the_true_misfit(block):
    projector = projector_at(block, "unit")
    stages = list(projector.stages(block.base, 2 * block.change, 5))
    rms = [stage.rms for stage in stages]
    assert rms[0] > block.base.limit >= rms[-1]
    assert rms == sorted(rms, reverse=True)
    # A correction lies among the seen directions, so the projected change survives it.
    left = projector(stages[-1].parameters - block.base.parameters)
    np.testing.assert_allclose(left, projector(2 * block.change), atol=1e-5)  # Single precision.


def test_methods_share_one_decomposition(block, spectra):
    settings = {"error_floor": 0, "region": BLOCK}
    execute("spectrum", block.data, settings, block.model)
    execute("feature", block.data, settings | {"max_iterations": 1}, block.model)
    execute("ensemble", block.data, settings | {"generator": "fields", "count": 1}, block.model)
    assert len(spectra.made) == 1


def test_other_errors_or_another_model_are_decomposed_afresh(block, spectra):
    base, observed = block.base, block.base.problem.observations
    looser = SimpleNamespace(observations=replace(observed, errors=2 * observed.errors))
    s = decompose(base, Context()).s
    halved = decompose(replace(base, problem=looser), Context()).s
    np.testing.assert_allclose(halved[:20], s[:20] / 2, rtol=1e-6)  # Single precision.
    decompose(replace(base, parameters=base.parameters + 1e-3), Context())
    assert len(spectra.made) == 3


DAMAGE = [
    pytest.param(lambda content: b"", id="empty"),
    pytest.param(lambda content: b"not an archive", id="text"),
    pytest.param(lambda content: content[: len(content) // 2], id="truncated"),
    pytest.param(lambda content: content[:5000] + bytes(64) + content[5064:], id="overwritten"),
    pytest.param(lambda content: content.replace(b"), }", b"(, }", 1), id="header"),
    pytest.param(lambda content: b"PK\x05\x06" + bytes(18), id="no arrays"),
]


@pytest.mark.long
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_file_is_made_again(block, spectra, damage):
    first = decompose(block.base, Context())
    (file,) = spectra.folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    for _ in range(2):
        later = replace(block.base, worked_out={})
        np.testing.assert_array_equal(decompose(later, Context()).vt, first.vt)
    assert len(spectra.made) == 2


def test_other_users_cannot_read_the_cache(block, spectra):
    spectra.folder.mkdir(0o755)
    decompose(block.base, Context())
    assert spectra.folder.stat().st_mode & 0o777 == 0o700


def test_a_cache_that_cannot_be_written_costs_only_time(block, spectra):
    spectra.folder.write_text("A file where the folder should be.")
    assert len(decompose(block.base, Context()).s) == len(block.matrix)


@pytest.mark.long
@pytest.mark.parametrize("randomised", [False, True], ids=["whole", "randomised"])
def test_the_matrix_free_path_agrees_with_the_dense_one(block, spectra, monkeypatch, randomised):
    monkeypatch.setattr(weighted, "DENSE_BYTES", 0)
    monkeypatch.setattr(type(block.base.jacobian), "dense", None)
    if randomised:
        monkeypatch.setattr(lowrank, "DENSE_SIDE", 0)
        monkeypatch.setattr(lowrank, "BLOCK_SIZE", 48)
    projector = projector_at(block, "unit")
    _, s, vt = np.linalg.svd(block.matrix, full_matrices=False)
    seen = vt[s > 1]
    # Stored in single precision; the range finder goes three decades below this cut.
    np.testing.assert_allclose(projector.seen.s, s[s > 1], rtol=1e-5)
    expected = block.change - (seen @ block.change) @ seen
    np.testing.assert_allclose(projector(block.change), expected, atol=1e-4)


def test_corrections_reach_below_the_cut_for_a_change_that_shows_through_weak_directions():
    s = np.append(np.full(10, 30.0), np.full(90, 0.4))
    base = base_of(np.diag(s), np.ones(100))
    base.problem.predict = lambda parameters: s * parameters
    base.problem.geometry = SimpleNamespace(clip=lambda parameters: parameters)
    change, settings = np.full(100, 4.0), CutSettings(cut="unit")
    plain, deeper = (
        list(cut_projector(base, settings, [], Context(), 0, reserve).stages(base, change, 3))
        for reserve in (False, True)
    )
    # Projected, 90 of the 100 data are 1.6 errors out, and no seen direction can mend them.
    assert [stage.rms for stage in plain] == pytest.approx([1.6 * 0.9**0.5] * 2, rel=1e-5)
    assert [stage.rms <= base.limit for stage in deeper] == [False, True]
    # λ = 0.03 is the first to halve the limit, and leaves λ / (s² + λ) of the change.
    assert deeper[-1].parameters[10:] - 1 == pytest.approx(4 * 0.03 / 0.19, rel=1e-4)
