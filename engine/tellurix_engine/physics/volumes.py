"""What the 3-D solvers share: the settings that they refuse, and painting."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.earth.meshing.editing import cells_of
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.anisotropic.choice import wants_anisotropy
from tellurix_engine.physics.interface import SetupRequest

FOR_SECTIONS = ("solve_shifts", "refine", "y_lines_m", "z_lines_m", "paint_reference", "topography")


def refuse_unsuited(request: SetupRequest, unused: Sequence[str], reason: str) -> None:
    """Refuse what is not for volumes, and the solver's `unused` settings for that reason."""
    settings, model = request.settings, request.model
    if wants_anisotropy(settings, model):
        raise InputError("A 3-D model is isotropic. Leave anisotropy out, or invert in 2-D.")
    values = settings.to_json()
    given = [name for name in FOR_SECTIONS if values.get(name)]
    if values.get("sensitivities", "exact") != "exact":
        given.append("sensitivities")
    if given:
        raise InputError(f"Setting {given[0]} is for sections. Leave it out in 3-D.")
    if given := [name for name in unused if values.get(name)]:
        raise InputError(f"Setting {given[0]} {reason}")


def painted(start: Model, settings: MethodSettings) -> Model:
    """Paint the regions of the settings on a volume's free cells."""
    for number, (region, value) in enumerate(settings.painting.paint, start=1):
        inside = cells_of(region, start, f"Region {number} of the painted start") & start.is_free
        start = replace(start, resistivity_ohm_m=np.where(inside, value, start.resistivity_ohm_m))
    return start
