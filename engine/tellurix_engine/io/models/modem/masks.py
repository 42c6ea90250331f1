"""Give a 3-D model its domains: from a covariance file, or else from the sea that it shows."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import BoolArray
from tellurix_engine.earth.domains import AIR, ROCK, SEA, Domains
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError, prefixed
from tellurix_engine.io.models.found import MODEM_3D, Found, Texts
from tellurix_engine.io.models.modem import covariance
from tellurix_engine.io.models.modem.syntax import by
from tellurix_engine.prose import count, listing

_SEA_OHM_M = (0.2, 0.4)
_LEAST_SEA_COLUMNS = 2


def with_domains(found: Found, covariances: Texts) -> Found:
    """Apply the one of these covariance files that is for the model's mesh."""
    model, notes = found.earth, list[str]()
    if covariances and len(model.mesh.shape) == 3:
        name = _one_for(model, covariances)
        with prefixed(f"{name}:"):
            domains = covariance.read(covariances[name], notes)
        domains = replace(domains, number=np.where(model.is_earth, domains.number, AIR))
        fixed = int(np.sum(domains.is_fixed & model.is_earth))
        notes.append(
            f"{name} fixes {count(fixed, 'cell')} below the "
            f"air, and has {count(len(domains.links), 'exception')}. Its strengths of smoothing "
            "are not used."
        )
    elif found.program == MODEM_3D and (sea := _sea(model)).any():
        domains = Domains(np.select([sea, model.is_earth], [SEA, ROCK], AIR))
        notes.append(
            f"There is no covariance file, so {count(sea.sum(), 'cell')} of "
            f"{model.resistivity_ohm_m[sea][0]:.3g} Ωm at the top are taken as sea, and are fixed."
        )
    else:
        return found
    return replace(found, earth=replace(model, domains=domains), notes=(*found.notes, *notes))


def _one_for(model: Model, covariances: Texts) -> str:
    shapes = {name: covariance.shape_of(text) for name, text in covariances.items()}
    if damaged := [name for name, shape in shapes.items() if not shape]:
        raise InputError(
            f"{damaged[0]}: It is no covariance file of ModEM, which has 16 lines of text, then "
            "three sizes, then the smoothing. Copy it again, or leave it out."
        )
    fitting = [name for name, shape in shapes.items() if shape == model.mesh.shape]
    if not fitting:
        name, shape = next(iter(shapes.items()))
        raise InputError(
            f"{name}: It is for {by([*shape[::-1]])} cells, and the model has "
            f"{by([*model.mesh.shape[::-1]])}. Give the model's own covariance file, or none."
        )
    if len({covariances[name] for name in fitting}) > 1:
        raise InputError(
            f"There are {len(fitting)} covariance files: {listing(fitting)}. Give one of them."
        )
    return fitting[0]


def _sea(model: Model) -> BoolArray:
    """Mark the cells of one sea-water resistivity that hang from the top, and have a floor."""
    values, (low, high) = model.resistivity_ohm_m, _SEA_OHM_M
    is_salty = (values >= low) & (values <= high)
    hanging = np.logical_and.accumulate(is_salty | ~model.is_earth, axis=0)
    salty = hanging & is_salty & ~hanging[-1]
    if not salty.any():
        return np.asarray(salty)
    kinds, cells = np.unique(values[salty], return_counts=True)
    sea = salty & (values == kinds[cells.argmax()])
    return np.asarray(sea & (sea.any(axis=0).sum() >= _LEAST_SEA_COLUMNS))
