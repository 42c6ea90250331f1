"""The default inversion: the smoothest model that reaches the target misfit."""

from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings, VolumeSettings
from tellurix_engine.inversion.driver import InversionDriver
from tellurix_engine.inversion.quasi_newton import quickest_search
from tellurix_engine.inversion.settings import InversionSettings, SmoothingSettings, WeightSettings
from tellurix_engine.settings import group


class SmoothestSettings(InversionSettings):
    """Those that other methods need to run `occam`."""

    roughness: SmoothingSettings = group()
    weighting: WeightSettings = group()


class OccamSettings(SmoothestSettings):
    """Settings of `occam`."""

    tensors: AnisotropySettings = group()
    volume_solver: BasisSettings = group()
    volume_mesh: VolumeSettings = group()


def run(inputs: Inputs, settings: SmoothestSettings, context: Context) -> Findings:
    """Invert, reporting each iteration's model."""
    driver = InversionDriver(inputs, settings)
    roughness, rule = driver.smoothness(settings.roughness), settings.weighting.rule(driver.target)
    search = quickest_search(
        inputs, context, driver.problem, roughness, driver.start, rule, settings.max_iterations
    )
    driver.follow(search, context)
    return driver.findings(search, "the smoothest model found")


METHOD = Method(
    name="occam",
    kind="inversion",
    title="Smooth inversion (Occam)",
    purpose="Finds the smoothest model that fits the data to the target misfit.",
    settings=OccamSettings,
    run=run,
    workload=Workload(1, formed=6),
    check=InversionDriver,
)
