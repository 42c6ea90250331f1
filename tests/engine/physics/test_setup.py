"""From data and a model to a problem: its labels, geometry and refusals."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.core.method import Origin
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.section.problem import SectionProblem
from tellurix_engine.physics.setup import set_up
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import execute
from tellurix_engine.settings import group
from tests.engine.inversion.surveys import block_survey
from tests.engine.physics.surveys import rough_earth, survey


class Designing(MethodSettings):
    mesh: MeshSettings = group()


def test_parameters_are_the_logarithms_of_the_earth_cells():
    model = rough_earth(air=True)
    problem = SectionProblem(survey([0], [1.0]), model)
    parameters = problem.parameters(model)
    np.testing.assert_allclose(np.exp(parameters), model.resistivity_ohm_m[model.is_earth])
    np.testing.assert_allclose(problem.model(parameters).resistivity_ohm_m, model.resistivity_ohm_m)


def test_a_model_with_more_air_gives_the_ground_beneath():
    mesh = Mesh([0, 1], [0, 1, 2, 3])
    problem = SectionProblem(survey([0], [1.0]), Model.uniform(mesh, 1))
    parameters = problem.parameters(Model(mesh, [[np.nan], [5], [7]]))
    np.testing.assert_allclose(np.exp(parameters), [5, 5, 7])


def test_geometry_leaves_out_the_air():
    model = Model(Mesh([0, 2, 6], [0, 10, 30]), [[np.nan, 1], [1, 1]])
    geometry = SectionProblem(survey([3], [1.0]), model).geometry
    assert geometry.centres_m.tolist() == [[4, 5], [1, 20], [4, 20]]
    assert geometry.sizes_m.tolist() == [[4, 10], [2, 20], [4, 20]]
    assert geometry.neighbours.tolist() == [[1, 2], [0, 2]]
    assert geometry.neighbour_axis.tolist() == [0, 1]


def test_each_real_number_is_labelled():
    labels = SectionProblem(
        survey([0], [2.0], ["Zxy", "rho_yx"]), rough_earth()
    ).observations.labels
    assert labels["component"].tolist() == ["Zxy", "Zxy", "rho_yx"]
    assert labels["part"].tolist() == ["real", "imag", ""]
    assert (set(labels["site"]), set(labels["period_s"])) == ({"S0"}, {2.0})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (survey([0, 4001], [1.0]), "S1 at y = 4001 m.*lies off"),
        (survey([0], [1.0], z_m=4000), "S0.*z = 4000 m lies off"),
        (survey([np.nan], [1.0]), "S0.*lies off"),
        (survey([0], [1e8]), "S0 has a period of 1e.08 s"),
        (survey(np.arange(-4e3, 4e3), [1e-7]), "nodes; the limit is 400,000"),
    ],
)
def test_data_that_cannot_be_solved_for(data, message):
    with pytest.raises(InputError, match=message):
        SectionProblem(data, rough_earth())


def test_without_a_model_a_flat_mesh_is_designed():
    setup = set_up(survey([0, 500], [0.1, 1.0], z_m=[0, 80]), Designing(), None)
    assert [site.z_m for site in setup.observed.sites] == [0, 0]
    assert any("flat" in note for note in setup.notes)


def test_an_appraisal_needs_a_model():
    with pytest.raises(InputError, match="Give the model"):
        set_up(survey([0], [1.0]), MethodSettings(), None)


def test_a_model_of_another_profile_is_refused():
    data = replace(survey([0], [1.0]), frame=Frame(-30, 139, 0))
    with pytest.raises(InputError, match="another profile"):
        set_up(data, MethodSettings(), replace(rough_earth(), frame=Frame(-30, 139, 40)))


def test_a_named_solver_overrules_the_default_and_an_appraisal_inherits_it():
    data, quick = block_survey(), {"max_iterations": 0, "check_mesh": False}
    lone = {"sites": [data.sites[2].name], **quick}
    assert execute("occam", data, lone).summary["solver"] == "layered"
    found = execute("occam", data, lone | {"solver": "section"})
    assert (found.summary["solver"], found.model.kind) == ("section", "section")
    assert METHODS["feature"].defaults_from(Origin.of(found))["solver"] == "section"
    assert "solver" not in METHODS["resolution"].defaults_from(Origin.of(found))
    assert "solver" not in METHODS["feature"].defaults_from(
        Origin.of(execute("occam", data, quick))
    )


@pytest.mark.parametrize(
    ("method", "solver", "words"),
    [
        ("occam", "sectoin", "Did you mean section"),
        ("occam", "flight_line", "airborne data"),
        ("occam", "layered", "one site"),
        ("lql", "section", "integral_equation"),
        ("aim", "integral_equation", "3-D"),
    ],
)
def test_a_solver_that_does_not_suit_is_refused(method, solver, words):
    with pytest.raises(InputError, match=words):
        execute(method, block_survey(), {"solver": solver})
