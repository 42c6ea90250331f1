"""The body that a point picks, and settings in which each such point gives way to its region."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from tellurix_engine.appraisal.methods.overview.bodies import (
    Body,
    body_round,
    find_bodies,
    under_the_sites,
)
from tellurix_engine.appraisal.methods.overview.settings import BodySettings
from tellurix_engine.core.method import Inputs
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains, require_axes
from tellurix_engine.errors import InputError
from tellurix_engine.settings import Settings

S = TypeVar("S", bound=Settings)
_CONTRAST = BodySettings.fields()["contrast"].default
_SMALL = 0.25
"""A body of its own has less than this share of the area or volume of the one that holds it."""


def main_bodies(model: Model, data: DataTable) -> list[Body]:
    """Return the bodies that a summary would find with its defaults."""
    return find_bodies(model, data, under_the_sites(model, data) & model.is_free, _CONTRAST)


def body_at(
    model: Model, data: DataTable, point_m: Sequence[float], bodies: Sequence[Body] | None = None
) -> Body:
    """Return the summary's body that holds a point [(x,) y, z], or else whose blur holds it.

    A point that stands out but is in none of those gets a body of its own, except in layers.
    So does one in a small body that the summary counts as a part of the basement below it.
    `bodies` are the `main_bodies`, if they are at hand.
    """
    mesh = model.mesh
    if len(point_m) != len(mesh.shape):
        axes = ", ".join(mesh.edges_by_axis)
        raise InputError(f'A body of this model is picked by {{"body": [{axes}]}}, in metres.')
    along = list(zip(mesh.edges_m, point_m, strict=True))
    if any(not edges[0] <= at <= edges[-1] for edges, at in along):
        raise InputError(f"The point {_in_words(point_m, model)} lies outside the model.")
    cell = tuple(int(np.searchsorted(edges[1:-1], at)) for edges, at in reversed(along))
    area, centre = under_the_sites(model, data) & model.is_free, mesh.centres_m[cell][None]
    bodies = main_bodies(model, data) if bodies is None else bodies
    holding = [body for body in bodies if body.cells[cell]]
    blurred = [body for body in bodies if contains(body.region, centre)[0]]
    holder = next(iter(holding + blurred), None)
    if mesh.lateral_edges and (not holding or holding[0].is_cut_off):
        own = body_round(cell, model, data, area if area[cell] else model.is_free, _CONTRAST)
        if own and holder and _stands_on(own, holder, mesh):
            return own
        if own:
            blurred = [*(body for body in blurred if body.is_conductor == own.is_conductor), own]
    holding += blurred
    if not holding:
        raise InputError(
            f"No body stands out at {_in_words(point_m, model)}. Pick a point well inside a "
            "conductor or a resistor under the sites, or draw the region."
        )
    return holding[0]


def _stands_on(own: Body, larger: Body, mesh: Mesh) -> bool:
    """Whether a body is a small one of its own, joined to a basement of its kind."""
    sizes = mesh.sizes_m.prod(axis=-1)
    is_small = sizes[own.cells].sum() < _SMALL * sizes[larger.cells].sum()
    is_alike = own.is_conductor == larger.is_conductor
    return bool(larger.is_cut_off and not own.is_cut_off and is_small and is_alike)


def with_bodies_found(settings: S, inputs: Inputs, data: DataTable) -> S:
    """Return the settings with the body's region in place of each {"body": point}."""
    given, kinds = settings.to_json(), list[str]()
    found = {name: _resolved(value, inputs, data, kinds) for name, value in given.items()}
    if not kinds:
        return settings
    changed = {name for name in given if found[name] != given[name]}
    if changed == {"region"} and "kind" in given:
        found["kind"] = given["kind"] or kinds[0]
    return settings.parse(found)


def _resolved(value: Any, inputs: Inputs, data: DataTable, kinds: list[str]) -> Any:
    """Replace the points within a setting's value, and add each body's kind to `kinds`."""
    if isinstance(value, list):
        return [_resolved(each, inputs, data, kinds) for each in value]
    if not isinstance(value, dict):
        return value
    if "boxes" in value or "polygon" in value:
        require_axes(value, len(inputs.problem.geometry.axes))
        return value
    if set(value) != {"body"}:
        return {key: _resolved(each, inputs, data, kinds) for key, each in value.items()}
    body = body_at(inputs.problem.model(inputs.parameters), data, value["body"])
    kinds.append("conductor" if body.is_conductor else "resistor")
    return body.region


def _in_words(point_m: Sequence[float], model: Model) -> str:
    along = zip(model.mesh.edges_by_axis, point_m, strict=True)
    return ", ".join(f"{axis} = {at:,.0f} m" for axis, at in along)
