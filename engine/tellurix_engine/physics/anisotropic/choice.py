"""Turn the anisotropy settings into starting tensors and free parameters."""

import math
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import BoolArray
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.processing.fitted import Notes
from tellurix_engine.data.table import IMPEDANCES, DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.earth.anisotropy.settings import ANISOTROPIC, AnisotropySettings
from tellurix_engine.earth.anisotropy.tensors import (
    DIP,
    NAMES,
    SLANT,
    STRIKE,
    is_isotropic,
    with_continuous_angles,
)
from tellurix_engine.earth.meshing.editing import cells_of
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.anisotropic.parameterisation import Parameterisation

_LEVELS_ONLY = (
    "The model is anisotropic. This method keeps its ratios and axes, so any change is to a cell's "
    "mean resistivity alone."
)
_NO_DIAGONALS = (
    "No diagonal impedance is fitted, so the angles cannot be resolved: Zxy and Zyx do not tell a "
    "turned axis from weaker anisotropy, nor a strike from its mirror image, and the tipper does "
    "not make up for that. At best the resistivities along and across the profile are seen. Set "
    "modes to full if the data have Zxx and Zyy, or set free_parameters to rho1, rho2 and rho3."
)
_MANY_DERIVATIVES = 500_000_000
_LARGE = (
    "With anisotropy, these data and this mesh can take hours. To make that minutes, thin the data "
    "with periods_per_decade, lower cells_between_sites, or raise layer_growth."
)
_DETAILS = (
    "uniaxial",
    "free_parameters",
    "held_parameters",
    "anisotropic_within",
    "start_angles_deg",
)


def wants_anisotropy(settings: MethodSettings, model: Model | None) -> bool:
    """Whether the settings or the model call for the anisotropic solver."""
    if settings.paints_tensors:
        return True
    if settings.anisotropy != "auto":
        return settings.anisotropy in ANISOTROPIC
    is_painted = any(isinstance(value, tuple) for _, value in settings.painting.paint)
    return is_painted or bool(model and model.is_anisotropic)


def refuse_in_1d(settings: MethodSettings, model: Model | None) -> None:
    if wants_anisotropy(settings, model):
        raise InputError(
            "A 1-D fit is isotropic. For anisotropy, invert two or more sites with occam or nlcg."
        )


def without_anisotropy(model: Model, settings: MethodSettings) -> tuple[Model, Notes]:
    """Return the model of an isotropic problem, and notes on what that leaves unused."""
    notes: Notes = ()
    if model.is_anisotropic:
        notes += ("As anisotropy is none, each cell takes the mean of its three resistivities.",)
    given = settings.to_json()
    if unused := [name for name in _DETAILS if given.get(name)]:
        notes += (f"Setting {unused[0]} is not used: set anisotropy to azimuthal or general.",)
    return replace(model, fabric=None), notes


def freedom_for(
    model: Model, sea: BoolArray, data: DataTable, settings: MethodSettings, measured: DataTable
) -> tuple[Parameterisation, Notes]:
    """Return the free parameters and notes. `data` are the rows to fit, out of `measured`."""
    if settings.accuracy and settings.accuracy.sensitivities != "exact":
        raise InputError("The 1-D kernels are isotropic. Set sensitivities to exact.")
    if settings.data.solve_shifts and data.has("Zxx", "Zyy").any():
        raise InputError(
            "Static shifts cannot be solved for with the diagonal impedances of an anisotropic "
            "earth. Correct them in the data, or leave solve_shifts out."
        )
    if not (asked := settings.tensors):
        return Parameterisation.of_levels(model), (_LEVELS_ONLY,)

    six = model.six
    plain = _isotropic_cells(model, asked) | sea
    is_named = np.isin(NAMES, asked.free_parameters or _usual(model, settings))
    free = np.broadcast_to(is_named[:, None, None], six.shape).copy()
    for number, (region, names) in enumerate(asked.held_parameters, start=1):
        inside = cells_of(region, model, f"Region {number} of held_parameters")
        free[np.isin(NAMES, names)] &= ~inside
    same = np.broadcast_to(np.arange(6)[:, None, None], six.shape).copy()
    for tied, cells in ((2, np.full(plain.shape, asked.uniaxial)), (3, plain)):
        six[:tied, cells], same[:tied, cells] = six[:tied, cells].mean(axis=0), 0
        free[0, cells] = free[:tied, cells].any(axis=0)
    free[STRIKE:, plain] = False
    free[SLANT] &= not asked.uniaxial
    if not free[:, model.is_earth & ~sea].any():
        raise InputError("These settings leave no parameter free. Hold fewer of them.")

    blank = is_isotropic(six)
    if asked.start_angles_deg:
        six[STRIKE:, blank] = np.radians(asked.start_angles_deg)[:, None]
    elif blank.all():
        strike = least_resistive_azimuth(measured) * free[STRIKE].any()
        six[STRIKE:] = np.array([strike, math.pi / 2 * asked.uniaxial, 0.0])[:, None, None]
    else:
        six = with_continuous_angles(six)
    first, second, third = (asked.anisotropy_weight * weight for weight in asked.pair_weights)
    like, earth = Model.of_six(model.mesh, six, model.frame), model.is_earth
    freedom = Parameterisation.of(like, free[:, earth], same[:, earth], (first, second, third))
    is_blind = free[STRIKE:].any() and not data.value[data.has("Zxx", "Zyy")].any()
    is_large = len(data.real_row) * int(freedom.number.max()) > _MANY_DERIVATIVES
    return freedom, ((_NO_DIAGONALS,) if is_blind else ()) + ((_LARGE,) if is_large else ())


def _usual(model: Model, settings: MethodSettings) -> tuple[str, ...]:
    """Return the names that are free by default. auto frees dip and slant only if oblique."""
    if settings.paints_tensors:
        return NAMES
    if settings.anisotropy != "auto":
        return NAMES if settings.anisotropy == "general" else NAMES[:DIP]
    tilts = model.six[DIP:, ~is_isotropic(model.six)]
    return NAMES if (np.abs(np.sin(2 * tilts)) > 1e-9).any() else NAMES[:DIP]


def _isotropic_cells(model: Model, settings: AnisotropySettings) -> BoolArray:
    plain = np.full(model.mesh.shape, bool(settings.anisotropic_within))
    lists = {"anisotropic_within": settings.anisotropic_within, "isotropic": settings.isotropic}
    for name, regions in lists.items():
        for number, region in enumerate(regions, start=1):
            plain[cells_of(region, model, f"Region {number} of {name}")] = name == "isotropic"
    return plain


def least_resistive_azimuth(data: DataTable) -> float:
    """Return Swift's angle of all the data in radians, along the axis of smaller impedance.

    Isotropic cells have no derivative by their angles. If they start near this azimuth, the first
    step separates the principal resistivities, and the angles can follow.
    """
    z = gather(data, IMPEDANCES)
    xx, xy, yx, yy = z.value[z.complete & (z.value[:, 1] != z.value[:, 2])].T
    straight, oblique = (xy + yx) / (xy - yx), (yy - xx) / (xy - yx)
    size = np.maximum(np.hypot(np.abs(straight), np.abs(oblique)), 1.0)  # Wild points count less.
    straight, oblique = straight / size, oblique / size
    cosine = np.sum(np.abs(straight) ** 2 - np.abs(oblique) ** 2)
    angle = math.atan2(2 * np.vdot(straight, oblique).real, cosine) / 4
    split = np.sum(straight * math.cos(2 * angle) + oblique * math.sin(2 * angle)).real
    return angle - math.copysign(math.pi / 2, angle) if split > 0 else angle
