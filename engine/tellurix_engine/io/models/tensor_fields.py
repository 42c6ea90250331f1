"""An anisotropic model as six more fields beside its mean resistivity, written and read back."""

from collections.abc import Callable

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.anisotropy.tensors import STRIKE, canonical
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing

TENSOR_FIELDS = (
    "rho_min_ohm_m",
    "rho_mid_ohm_m",
    "rho_max_ohm_m",
    "anisotropy_strike_deg",
    "anisotropy_dip_deg",
    "anisotropy_slant_deg",
)


def tensor_fields(model: Model) -> dict[str, FloatArray]:
    """Return the canonical form, or nothing for an isotropic model."""
    if not model.is_anisotropic:
        return {}
    six = canonical(model.six)
    values = np.concatenate([np.exp(six[:STRIKE]), np.degrees(six[STRIKE:])])
    return dict(zip(TENSOR_FIELDS, np.where(model.is_earth, values, np.nan), strict=True))


def with_tensors(model: Model, field: Callable[[str], FloatArray | None]) -> Model:
    """Return the model with the tensors that its file has. `field` reads one, if it is there."""
    found = {name: values for name in TENSOR_FIELDS if (values := field(name)) is not None}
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
