"""An array of sites, or an airborne survey, over a volume in a layered background."""

from engine.conventions import FloatArray
from engine.data.table import DataTable
from engine.earth.model import Model
from engine.earth.volume import VolumeModel
from engine.physics.seam import Physics, Request, Setup
from engine.physics.volume.choice import VolumeChoice
from engine.physics.volume.problem import VolumeProblem


def set_up(request: Request) -> Setup:
    chosen = VolumeChoice(request.data, request.settings, request.model, request.reference)
    return Setup(chosen.inputs, chosen.observed, chosen.notes, chosen.cost, chosen.conclude)


def respond(model: Model, like: DataTable) -> FloatArray:
    assert isinstance(model, VolumeModel)
    problem = VolumeProblem(like, model)
    return problem.predict(problem.parameters(model))


PHYSICS = Physics("volume", set_up, respond)
