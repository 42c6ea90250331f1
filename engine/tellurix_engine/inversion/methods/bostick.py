"""The Niblett-Bostick transform as a model: a first look that needs no search."""

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.errors import InputError
from tellurix_engine.settings import group


def transformed(data: DataTable, depth_m: FloatArray) -> FloatArray:
    """Return ln ρ at these depths: linear in ln z between the points, and level beyond them."""
    by_frequency = data.select(np.isfinite(data.period_s))
    return np.asarray(np.interp(np.log(depth_m), *np.log(sketch(by_frequency))))


def _check(inputs: Inputs, settings: MethodSettings) -> None:
    if not len(inputs.soundings[0].data.magnetotelluric):
        raise InputError("The Niblett-Bostick transform is for MT data. For others, use occam.")


class BostickSettings(MethodSettings):
    """Settings of `bostick`."""

    mesh: MeshSettings = group()


def run(inputs: Inputs, settings: BostickSettings, context: Context) -> Findings:
    problem = inputs.problem
    parameters = transformed(inputs.soundings[0].data, problem.geometry.centres_m[:, -1])
    predicted = problem.predict(parameters)
    rms = problem.observations.rms(predicted)
    summary = {
        "rms": rms,
        "iterations": 0,
        "forward_solves": 1,
        "converged": True,
        "stop_reason": "direct",
        "sentence": f"The transform is a sketch, not a fit: its response has RMS {rms:.2f}.",
    }
    return Findings(summary, {"model": problem.model(parameters)}, {"model": predicted})


METHOD = Method(
    name="bostick",
    kind="inversion",
    title="Niblett-Bostick transform (1-D)",
    purpose="Turns each period of one sounding into a depth and a resistivity, with no search.",
    settings=BostickSettings,
    run=run,
    workload=Workload(0.02, jacobians=0, derives=False),
    check=_check,
    earth="layers",
)
