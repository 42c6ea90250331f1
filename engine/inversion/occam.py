"""The default inversion: the smoothest model that reaches the target misfit."""

from engine.cost import Appetite
from engine.earth.anisotropy import AnisotropySettings
from engine.earth.volume_design import VolumeSettings
from engine.inversion.course import Course
from engine.inversion.settings import SmoothingSettings, WeightSettings
from engine.inversion.smoothest import SmoothestSearch
from engine.method import Context, Findings, Inputs, Method


class SmoothestSettings(WeightSettings, SmoothingSettings):
    """Those that other methods need to run `occam`."""


class OccamSettings(VolumeSettings, AnisotropySettings, SmoothestSettings):
    """Settings of `occam`."""


def run(inputs: Inputs, settings: SmoothestSettings, context: Context) -> Findings:
    """Invert, reporting each iteration's model."""
    course = Course(inputs, settings)
    search = SmoothestSearch(
        course.problem,
        course.smoothness(settings),
        course.start,
        course.target,
        settings.max_iterations,
        rule=settings.rule(course.target),
    )
    course.follow(search, context)
    return course.findings(search, "the smoothest model found")


METHOD = Method(
    name="occam",
    kind="inversion",
    title="Smooth inversion (Occam)",
    purpose="Finds the smoothest model that fits the data to the target misfit.",
    settings=OccamSettings,
    run=run,
    appetite=Appetite(1, formed=6),
    check=Course,
)
