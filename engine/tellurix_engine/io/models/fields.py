"""A model as named arrays, which is how NetCDF, VTK and tables store it."""

from collections.abc import Mapping

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.earth.anisotropy.tensors import STRIKE, canonical
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import Found, model_with_air
from tellurix_engine.io.models.model_file import frame_from_json
from tellurix_engine.prose import listing

RESISTIVITY = "resistivity_ohm_m"
BACKGROUND_FIELDS = ("background_top_m", "background_resistivity_ohm_m")
TENSOR_FIELDS = (
    "rho_min_ohm_m",
    "rho_mid_ohm_m",
    "rho_max_ohm_m",
    "anisotropy_strike_deg",
    "anisotropy_dip_deg",
    "anisotropy_slant_deg",
)


def tensor_fields(model: Model) -> dict[str, FloatArray]:
    """Return the `TENSOR_FIELDS` of each cell's canonical tensor; none for an isotropic model."""
    if model.fabric is None:
        return {}
    six = canonical(model.six)
    values = np.concatenate([np.exp(six[:STRIKE]), np.degrees(six[STRIKE:])])
    return dict(zip(TENSOR_FIELDS, np.where(model.is_earth, values, np.nan), strict=True))


def background_fields(model: Model) -> dict[str, FloatArray]:
    """Return the top and the resistivity of each background layer, if there is a background."""
    if not (layers := model.background):
        return {}
    values = layers.mesh.z_edges_m[:-1], layers.resistivity_ohm_m[:, 0]
    return dict(zip(BACKGROUND_FIELDS, values, strict=True))


def with_tensors(model: Model, arrays: Mapping[str, FloatArray]) -> Model:
    """Return the model with the `TENSOR_FIELDS` among `arrays`, which must have all or none."""
    found = {name: arrays[name] for name in TENSOR_FIELDS if name in arrays}
    if not found:
        return model
    whole = [name for name, values in found.items() if values.size == model.is_earth.size]
    if lacking := [name for name in TENSOR_FIELDS if name not in whole]:
        raise InputError(
            f"The anisotropy lacks {listing(lacking)}. Give all six for each cell, or none."
        )
    six = np.stack([values.reshape(model.mesh.shape) for values in found.values()])
    six = np.where(model.is_earth, six, np.nan)
    return Model.anisotropic(model.mesh, six[:STRIKE], six[STRIKE:], model.frame)


def from_arrays(format: str, arrays: Mapping[str, FloatArray], place: Json | None) -> Found:
    """Build a model of any dimension from `AXIS_edges_m` and the fields of a file."""
    try:
        edges = {axis: arrays[name] for axis in "xyz" if (name := f"{axis}_edges_m") in arrays}
        values = arrays[RESISTIVITY].reshape([len(at) - 1 for at in reversed(edges.values())])
        tops_m, layers = (arrays.get(name) for name in BACKGROUND_FIELDS)
        mesh = Mesh.of(edges)
    except InputError:
        raise
    except (KeyError, ValueError):
        raise damaged(format) from None
    frame, notes = frame_from_json(place), list[str]()
    if tops_m is None:
        model = with_tensors(model_with_air(mesh, values, notes, frame), arrays)
    elif layers is None or tops_m.ndim != 1:
        raise damaged(format)
    else:
        model = Model(mesh, values, frame, background=Model.layered(np.diff(tops_m), layers))
    return Found(model, format, is_ours=True, notes=tuple(notes))


def damaged(format: str) -> InputError:
    return InputError(
        f"It is a {format} file, but cut short, damaged or without {RESISTIVITY} and the cells' "
        "edges as Tellurix writes them. Copy it again, export the model itself and not one of its "
        "grids, or give a table of distance, depth and Ωm."
    )
