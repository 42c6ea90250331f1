"""What an inversion takes from the finite-volume run whose model it starts from."""

from dataclasses import replace
from typing import Any

from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method, Origin
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.surface import standing_depths_m
from tellurix_engine.inversion.settings import SmoothingSettings

_OF_THE_OBJECTIVE = (*SmoothingSettings.fields(), "tears", "target_rms")


def continues(method: Method[Any], origin: Origin | None) -> bool:
    is_search = method.kind == "inversion" and not method.needs_model
    return is_search and origin is not None and origin.summary.get("solver") == "finite_volume"


def same_objective(method: Method[Any], origin: Origin) -> Json:
    """Return the settings that give the run's data, misfit and measure of structure again."""
    settings = origin.settings | same_level(origin.summary)
    kept = {name: settings[name] for name in _OF_THE_OBJECTIVE if name in settings}
    return {**method.inherited(settings), **method.settings.own(kept)}


def same_level(summary: Json) -> Json:
    """Return the setting for the half-space that was a run's reference, if it says which."""
    level = summary.get("reference_ohm_m")
    return {"reference_resistivity": level} if level else {}


def at_same_depths(data: DataTable, origin: Origin) -> DataTable:
    """Put each site at the depth that the run gave it, or else on its model's ground."""
    run = origin.result()
    loose = [replace(s, z_m=0.0, elevation_m=-s.z_m or s.elevation_m) for s in data.sites]
    depths = dict(zip((s.name for s in loose), standing_depths_m(run.model, loose), strict=True))
    depths |= {site.name: site.z_m for site in run.observed.sites}
    sites = tuple(replace(site, z_m=float(depths[site.name])) for site in data.sites)
    return replace(data, sites=sites)
