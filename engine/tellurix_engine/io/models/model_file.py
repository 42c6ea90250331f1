"""The model as JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray, Json
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.domains import Domains
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError, prefixed
from tellurix_engine.io.syntax.json_file import read_json

FORMAT_VERSION = 1
MAX_MODEL_BYTES = 120_000_000
"""Enough for the largest volume, with every digit and its domains."""
MAX_DOMAIN = 999_999
_GRIDS_IN_A_FILE = 8
_TENSOR = ("resistivity_ohm_m", "angles_deg")


def model_to_json(model: Model) -> str:
    """Return the text of a model file."""
    return grids_to_json(model, model_grids(model))


def model_grids(model: Model) -> dict[str, FloatArray]:
    """Return a model file's arrays: Ωm, or if anisotropic three principal Ωm and three angles."""
    if model.fabric is not None:
        return {"resistivity_ohm_m": model.principal_ohm_m, "angles_deg": model.angles_deg}
    return {"resistivity_ohm_m": model.resistivity_ohm_m}


def layers_as_json(model: Model) -> Json:
    """Return a layered model's thicknesses and resistivities, rounded to 12 significant digits."""
    lists = {"thickness_m": model.thickness_m, "resistivity_ohm_m": model.resistivity_ohm_m[:, 0]}
    return {name: _rounded(values) for name, values in lists.items()}


def _rounded(values: FloatArray) -> list[float | None]:
    return [float(f"{value:.12g}") if math.isfinite(value) else None for value in values]


def grids_to_json(model: Model, grids: Mapping[str, FloatArray]) -> str:
    """Return a model's mesh and place, and values for its cells, with one line for each layer."""
    head: Json = {"format_version": FORMAT_VERSION}
    if model.is_layered:  # Its file has thicknesses in place of edges.
        head["thickness_m"] = _rounded(model.thickness_m)
        for name, grid in grids.items():
            column = grid[..., 0]
            head[name] = _rounded(column) if column.ndim == 1 else [*map(_rounded, column.T)]
        grids = {}
    else:
        if model.frame:
            head["place"] = asdict(model.frame)
        if model.background:
            head["background"] = layers_as_json(model.background)
        head |= {f"{axis}_edges_m": at.tolist() for axis, at in model.mesh.edges_by_axis.items()}
    entries = [f" {json.dumps(name)}: {json.dumps(value)}" for name, value in head.items()]
    entries += [f" {json.dumps(name)}: {_lines(grid, ' ')}" for name, grid in grids.items()]
    if model.domains and "resistivity_ohm_m" in grids:
        links, number = json.dumps(model.domains.links), _lines(model.domains.number, " ")
        entries.append(f' "domains": {{"links": {links}, "number": {number}}}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _lines(grid: AnyArray, indent: str) -> str:
    if grid.ndim == 1:
        return json.dumps([value if math.isfinite(value) else None for value in grid.tolist()])
    parts = ",\n".join(f"{indent} {_lines(part, indent + ' ')}" for part in grid)
    return f"[\n{parts}\n{indent}]"


def read_model(path: str | Path) -> Model:
    """Read a model file, or the `model.json` of a result folder."""
    path = Path(path)
    if path.is_dir():
        path /= "model.json"
    content = read_json(path, MAX_MODEL_BYTES)
    with prefixed(f"{path}:"):
        return _model(content)


def model_from_text(text: str) -> Model:
    """Read the text of a model file. A refusal does not name the file."""
    try:
        content = dict(json.loads(text))
    except (RecursionError, TypeError, ValueError) as error:
        raise InputError(f"It is not valid JSON ({error!s:.80}). Copy it again, whole.") from None
    return _model(content)


def read_grids(path: Path, like: Model) -> dict[str, FloatArray]:
    """Read those entries of a file that have a value for each of a model's cells."""
    content = read_json(path, _GRIDS_IN_A_FILE * MAX_MODEL_BYTES)
    lists = [name for name, value in content.items() if isinstance(value, list)]
    with prefixed(f"{path}:"):
        grids = {name: _nested_numbers(content, name) for name in lists}
    return {
        name: grid for name, grid in grids.items() if grid.shape == like.resistivity_ohm_m.shape
    }


def _model(content: Json) -> Model:
    version = content.get("format_version", FORMAT_VERSION)
    if type(version) not in (int, float) or version < 1 or version % 1:
        raise InputError(
            f"format_version is {_shown(version)}, not a whole number from 1. Correct or remove it."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"format_version is {version!r:.20}, and this Tellurix reads up to {FORMAT_VERSION}. "
            "Upgrade Tellurix."
        )
    if "x_edges_m" in content:
        return _volume(content)
    if "thickness_m" in content:
        return _layers(content)
    mesh = Mesh(_numbers(content, "y_edges_m"), _numbers(content, "z_edges_m"))
    frame = frame_from_json(content.get("place"))
    if "angles_deg" in content:
        principal, angles = (_three_grids(content, name) for name in _TENSOR)
        return Model.anisotropic(mesh, principal, angles, frame)
    return Model(mesh, _numbers(content, "resistivity_ohm_m"), frame)


def _volume(content: Json) -> Model:
    if "angles_deg" in content:
        raise InputError("It has x_edges_m and angles_deg, but a 3-D model is isotropic.")
    if not isinstance(layers := content.get("background"), dict | None):
        raise InputError(
            "Give background, the layers round the cells, as "
            '{"thickness_m": [...], "resistivity_ohm_m": [...]}.'
        )
    with prefixed("In background,"):
        background = None if layers is None else _layers(layers)
    mesh = Mesh.of({axis: _numbers(content, f"{axis}_edges_m") for axis in "xyz"})
    frame = frame_from_json(content.get("place"))
    values, domains = _nested_numbers(content, "resistivity_ohm_m"), content.get("domains")
    return Model(
        mesh, values, frame, None, background, None if domains is None else _domains(domains)
    )


def _domains(content: Any) -> Domains:
    if not isinstance(content, dict) or "number" not in content:
        raise InputError('Give domains as {"number": [z][y][x], "links": [[2, 3, 0.0], ...]}.')
    with prefixed("In domains,"):
        number = _nested_numbers(content, "number")
        links = _numbers({"links": []} | content, "links")
    if not is_whole(number, MAX_DOMAIN):
        raise InputError(f"In domains, number must hold whole numbers from 0 to {MAX_DOMAIN:,}.")
    if links.size and not (
        links.shape[1:] == (3,)
        and is_whole(links[:, :2], MAX_DOMAIN)
        and (np.isfinite(links) & (links >= 0)).all()
    ):
        raise InputError("In domains, each of links needs two domains and a factor of 0 or more.")
    rules = tuple((int(a), int(b), factor) for a, b, factor in links.reshape(-1, 3).tolist())
    return Domains(number.astype(np.int64), rules)


def is_whole(values: FloatArray, most: int) -> bool:
    """Whether all are whole numbers from 0 to `most`."""
    return bool(((values >= 0) & (values <= most) & (values == np.floor(values))).all())


def _nested_numbers(content: Json, name: str) -> FloatArray:
    """Read numbers that may be nested three deep."""
    value = content.get(name)
    if not (isinstance(value, list) and value and _is_nested(value[0])):
        return _numbers(content, name)
    named = {f"{name}, layer {number},": layer for number, layer in enumerate(value, 1)}
    layers = [_numbers(named, key) for key in named]
    if len({layer.shape for layer in layers}) > 1:
        raise InputError(f"{name} needs as many rows and columns in each layer, as [z][y][x].")
    return np.array(layers)


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _layers(content: Json) -> Model:
    thickness = _numbers(content, "thickness_m")
    if "angles_deg" not in content:
        return Model.layered(thickness, _numbers(content, "resistivity_ohm_m"))
    mesh = Model.layered(thickness, np.ones(thickness.size + 1)).mesh
    tensors = [_numbers(content, name) for name in _TENSOR]
    if any(values.shape != (mesh.shape[0], 3) for values in tensors):
        raise InputError(
            f"Anisotropic layers need resistivity_ohm_m and angles_deg as {mesh.shape[0]} lists of "
            "three numbers, one for each layer and the half-space."
        )
    return Model.anisotropic(mesh, tensors[0].T[..., None], tensors[1].T[..., None])


def _three_grids(content: Json, name: str) -> FloatArray:
    grids = content.get(name)
    if isinstance(grids, list) and len(grids) == 3:
        found = [_numbers({f"{name} {k}": grid}, f"{name} {k}") for k, grid in enumerate(grids, 1)]
        if len({grid.shape for grid in found}) == 1:
            return np.array(found)
    raise InputError(
        f"With angles_deg the model is anisotropic, and needs {name} as three grids of one "
        "shape, [3][z][y]."
    )


def _numbers(content: Json, name: str) -> FloatArray:
    if name not in content:
        raise InputError(
            f"{name} is missing. A model has y_edges_m, z_edges_m and resistivity_ohm_m as [z][y], "
            "or for layers thickness_m and resistivity_ohm_m."
        )
    value = content[name]
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list, [...], but is {_shown(value)}.")
    if value and isinstance(value[0], list):
        for number, row in enumerate(value, 1):
            if not isinstance(row, list):
                raise InputError(f"{name} has {_shown(row)} at row {number}. Give a list there.")
            if len(row) != len(value[0]):
                raise InputError(
                    f"{name} needs as many values in each row, but row {number} has {len(row)} "
                    f"and row 1 has {len(value[0])}."
                )
            _check_numbers(name, row, f"row {number}, column")
    else:
        _check_numbers(name, value, "entry")
    try:
        return np.array(value, dtype=np.float64)
    except OverflowError:
        raise InputError(f"{name} has a number that is too large. Correct it.") from None


def _check_numbers(name: str, values: list[Any], place: str) -> None:
    # NumPy would take true as 1, and "1.000" as 1 where a thousand may be meant.
    for number, value in enumerate(values, 1):
        if value is not None and type(value) not in (int, float):
            raise InputError(
                f"{name} has {_shown(value)} at {place} {number}. Give one number, without quotes."
            )


def _shown(value: Any) -> str:
    return f"{json.dumps(value):.30}"


def frame_from_json(place: Any) -> Frame | None:
    """Return the frame that a file gives as its `place`, if it gives one."""
    if place is None:
        return None
    try:
        frame = Frame(**{name: float(value) for name, value in place.items()})
        if abs(frame.latitude) <= 90 and all(map(math.isfinite, vars(frame).values())):
            return frame
    except (AttributeError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        "place must hold the numbers latitude, longitude, strike_deg and y_m. Correct or remove it."
    )
