"""An appraisal: the misfit with one region's resistivity scaled, and nothing else changed."""

import math

from tellurix_engine.appraisal.base import AppraisalSettings, Base
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.regions import Region
from tellurix_engine.settings import group, setting


class ScalingSettings(AppraisalSettings):
    """Settings of `scaling`."""

    volume_solver: BasisSettings = group()
    region: Region = setting(..., "Region", "A box or a polygon.", unit="m")
    factor: float = setting(10.0, "Factor", "On the region's resistivity.", ge=1e-3, le=1e3)


def run(inputs: Inputs, settings: ScalingSettings, context: Context) -> Findings:
    base, geometry = Base.of(inputs, settings), inputs.problem.geometry
    inside = cells_in(settings.region, geometry)
    scaled = geometry.clip(base.parameters + math.log(settings.factor) * inside)
    shown = {
        "model": (base.parameters, base.predicted),
        "scaled": (scaled, base.problem.predict(scaled)),
    }
    rms = base.misfits(shown)
    sentence = f"Scaling the region takes the RMS from {rms['base']:.2f} to {rms['scaled']:.2f}."
    return base.findings({"rms": rms, "rms_limit": base.limit, "sentence": sentence}, shown)


METHOD = Method(
    name="scaling",
    kind="appraisal",
    title="Scaling test",
    purpose="Multiplies a region's resistivity by a factor, and gives the true misfit.",
    settings=ScalingSettings,
    run=run,
    workload=Workload(0.1, derives=False),
)
