"""Put a model from elsewhere under the sites of a profile."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray
from tellurix_engine.data.geography.projection import is_located, locate, project
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.earth.meshing.surface import refuse_outside
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import MODEM_2D, OCCAM, Doubt, Found
from tellurix_engine.io.models.ground import refuse_buried, with_our_sea
from tellurix_engine.io.models.occam2d import SEA_WATER_OHM_M
from tellurix_engine.io.models.slicing import RigidTransform, points_of, slice_of
from tellurix_engine.prose import count, listing, plain

_MISMATCH = 0.03
"""Sites that disagree by more than this share of the line's length earn a warning."""
_OTHER_STRIKE_DEG = 5.0
_SAME_AXES_DEG = 0.1
_SAME_M = 1e-3
_CONTACT = 1.5
"""The least ratio of resistivities that counts as a contact."""


def place_model(
    found: Found, profile: DataTable | None, as_read: Sequence[Site] = (), shift_m: float = 0.0
) -> tuple[Model, tuple[str, ...]]:
    """Return the model in the profile's frame, and notes on how it got there.

    The sites that the model was made for tie the two together, by name or else by latitude.
    `as_read` are the profile's sites as their files place them, which for ModEM data is in the
    model's own coordinates. `shift_m` then moves the model along the profile.
    """
    if not abs(shift_m) < 1e9:
        raise InputError(f"The model cannot be moved by {shift_m:g} m. Give a distance in metres.")
    place = {"layers": _layers, "section": _section, "volume": _volume}[found.kind]
    return place(found, profile, as_read, shift_m)


def _layers(
    found: Found, profile: DataTable | None, as_read: Sequence[Site], shift_m: float
) -> tuple[Model, tuple[str, ...]]:
    return found.earth, found.notes


def _volume(
    found: Found, profile: DataTable | None, as_read: Sequence[Site], shift_m: float
) -> tuple[Model, tuple[str, ...]]:
    """The data have been brought into the model's axes, so the model is only checked."""
    model = _moved(volume_in_frame(found.earth, profile.frame if profile else None), shift_m)
    if profile and not found.is_ours:
        refuse_outside(model, profile)
        refuse_buried(model, profile.sites)
    if profile or model.frame or not found.rotation_deg:
        return model, found.notes
    turned = f"The mesh's x points to {found.rotation_deg:g}°. It has no place on the globe."
    return model, (*found.notes, turned)


def _section(
    found: Found, profile: DataTable | None, as_read: Sequence[Site], shift_m: float
) -> tuple[Model, tuple[str, ...]]:
    notes = list(found.notes)
    sites = profile.sites if profile else ()
    ours, theirs = _tie_points(found, profile, as_read)
    if found.is_sliced:
        transform = _transform(found.rotation_deg, profile, ours, theirs, notes)
        model = slice_of(found.earth, transform, sites, notes)
    elif len(ours):
        model = _aligned(found.earth, ours.imag, theirs.imag, notes)
    else:
        model = found.earth if found.has_origin else _centred(found.earth, sites, notes)
    if profile is None:
        return _moved(model, shift_m), tuple(notes)

    if found.program == MODEM_2D and not found.is_ours:
        model = _beside_contacts(model, sites, notes)
    top_m = float(model.mesh.z_edges_m[model.is_earth.any(axis=1).argmax()])
    if top_m < 0 and not found.is_ours and not any(site.z_m for site in sites):
        notes.append(
            f"The sites have no depths, so the model's highest ground, at z = {top_m:g} m, is "
            "taken as z = 0, and each site stands on the ground beneath it."
        )
        model = _moved(model, 0.0, -top_m)
    model = _moved(model, shift_m)
    if not found.is_ours:
        refuse_buried(model, sites)
    if found.program == OCCAM and not any(site.z_m for site in sites):
        model = with_our_sea(model, SEA_WATER_OHM_M, notes)
    strike_deg = model.frame.strike_deg if model.frame else found.strike_deg
    if profile.frame and strike_deg is not None:
        turn_deg = (profile.frame.strike_deg - strike_deg + 90) % 180 - 90
        if abs(turn_deg) > _OTHER_STRIKE_DEG:
            notes.append(
                Doubt(
                    f"The model was made for a strike of {strike_deg:.1f}°, but these data have "
                    f"{profile.frame.strike_deg:.1f}°. Give the data the model's strike."
                )
            )
    return replace(model, frame=profile.frame or model.frame), tuple(notes)


def volume_in_frame(model: Model, frame: Frame | None) -> Model:
    """Shift a 3-D model to the origin of `frame`. Refuse a frame with another strike."""
    if frame is None or model.frame in (None, frame):
        return replace(model, frame=frame or model.frame)
    assert model.frame
    if abs((frame.strike_deg - model.frame.strike_deg + 180) % 360 - 180) > _SAME_AXES_DEG:
        raise InputError(
            f"The 3-D model has its x towards {model.frame.strike_deg:.1f}°, and these data have "
            f"theirs towards {frame.strike_deg:.1f}°. Give the data the model's strike."
        )
    middle = np.array([edges[[0, -1]].mean() for edges in model.mesh.edges_m[:2]])
    mark = Site("", None, None, 0.0, *locate(model.frame, *middle))
    x_m, y_m = project([mark], frame)[0] - middle
    return replace(model, mesh=model.mesh.shifted(x=x_m, y=y_m), frame=frame)


def _tie_points(
    found: Found, profile: DataTable | None, as_read: Sequence[Site]
) -> tuple[ComplexArray, ComplexArray]:
    """Return tie points as x + iy in metres: in the profile's frame, and in the model's."""
    nothing = np.zeros(0, np.complex128)
    if profile is None:
        return nothing, nothing
    if (frame := found.frame) and profile.frame:
        if frame == profile.frame:
            return nothing, nothing
        y_m = frame.y_m + np.ptp(profile.site_y_m) * np.array([-0.5, 0.5]) + [-1, 1]
        marks = [Site("", 0.0, y, 0.0, *locate(frame, 0.0, y)) for y in y_m]
        return project(marks, profile.frame) @ np.array([1, 1j]), points_of(marks)

    if found.earth.frame and profile.frame and not found.sites:  # A volume of ours, to be sliced.
        theirs = project(profile.sites, found.earth.frame) @ np.array([1, 1j])
        return points_of(profile.sites), theirs

    own = [site for site in found.sites or _in_model(found, as_read) if site.y_m is not None]
    by_name = {site.name.lower(): site for site in profile.sites}
    shared = [site for site in own if site.name.lower() in by_name]
    if shared and len(shared) >= min(2, len(by_name)):
        return points_of([by_name[site.name.lower()] for site in shared]), points_of(shared)
    if profile.frame and (located := [site for site in own if is_located(site)]):
        return project(located, profile.frame) @ np.array([1, 1j]), points_of(located)
    return nothing, nothing


def _in_model(found: Found, as_read: Sequence[Site]) -> Sequence[Site]:
    """Return the sites if their x and y may be a ModEM model's. A profile's y starts at zero."""
    y_m = np.array([site.y_m for site in as_read], dtype=np.float64)
    if not len(y_m) or np.isnan(y_m).any():
        return ()
    if found.is_sliced:
        return () if y_m.min() == 0 and is_located(as_read[0]) else as_read
    return as_read if not found.has_origin and _within(found.earth, as_read) else ()


def _within(model: Model, sites: Sequence[Site]) -> bool:
    edges = model.mesh.y_edges_m
    return all(edges[1] <= (site.y_m or 0.0) <= edges[-2] for site in sites)


def _aligned(model: Model, ours_m: FloatArray, theirs_m: FloatArray, notes: list[str]) -> Model:
    """Reverse and shift a section so that its tie points, `theirs_m`, fall on the profile's."""
    if (ours_m - ours_m.mean()) @ (theirs_m - theirs_m.mean()) < 0:
        notes.append("The model runs the other way along the line, so it was reversed.")
        model, theirs_m = model.reversed(), -theirs_m
    shift_m = float(np.median(ours_m - theirs_m))
    if abs(shift_m) > 0.5:
        notes.append(f"The model was moved by {shift_m:,.0f} m, to lie under the same sites.")
    _check_ties(ours_m, theirs_m + shift_m, notes)
    return _moved(model, shift_m) if abs(shift_m) > _SAME_M else model


def _check_ties(ours: AnyArray, theirs: AnyArray, notes: list[str]) -> None:
    worst_m = float(np.abs(ours - theirs).max())
    if worst_m > _MISMATCH * np.abs(ours - ours[0]).max() + 1:
        notes.append(
            Doubt(
                f"Sites lie up to {plain(worst_m)} m from where the model has them. Check that the "
                "model belongs to these data, and that both have one strike."
            )
        )


def _centred(model: Model, sites: Sequence[Site], notes: list[str]) -> Model:
    if not sites or _within(model, sites):
        return model
    y_m = points_of(sites).imag
    notes.append(
        Doubt(
            "Nothing says where the sites lie on this model, so they are put at its middle. Give "
            "the model together with its own data file to place it exactly."
        )
    )
    return _moved(model, (y_m.min() + y_m.max() - model.mesh.y_edges_m[[0, -1]].sum()) / 2)


def _beside_contacts(model: Model, sites: Sequence[Site], notes: list[str]) -> Model:
    """Move the model a little, if sites stand where the ground's resistivity jumps.

    Ey jumps there too. Our solver takes the mean of the two sides, and ModEM the right.
    """
    edges_m, columns = model.mesh.y_edges_m, np.arange(model.mesh.shape[1])
    ground = model.resistivity_ohm_m[model.is_earth.argmax(axis=0), columns]
    contacts_m = edges_m[1:-1][np.abs(np.diff(np.log(ground))) > np.log(_CONTACT)]
    names = [s.name for s in sites if (np.abs(contacts_m - (s.y_m or 0.0)) < 2 * _SAME_M).any()]
    if not names:
        return model
    step_m = 0.002 * float(np.diff(edges_m).min())
    notes.append(
        f"A contact reaches the surface exactly at {listing(names)}, where TM has two values. The "
        f"model was moved by {-step_m:.2g} m, to give the value on the right as ModEM does."
    )
    return _moved(model, -step_m)


def _transform(
    rotation_deg: float,
    profile: DataTable | None,
    ours: ComplexArray,
    theirs: ComplexArray,
    notes: list[str],
) -> RigidTransform:
    if profile is None:
        notes.append("With no data to follow, the 3-D model was sliced along y, at x = 0.")
        return RigidTransform()
    strike_deg = profile.frame.strike_deg if profile.frame else rotation_deg
    turn = complex(np.exp(1j * np.radians(strike_deg - rotation_deg)))
    notes.append(
        f"The 3-D model was sliced along the line of {count(len(profile.sites), 'site')}. What "
        "lies beside the slice is left out, so it cannot fit as the whole model does."
    )
    if not len(ours):
        notes.append(
            Doubt(
                "Nothing says where the sites lie on this model, so their middle is put at its "
                "origin. Give the model together with its own data file to place it exactly."
            )
        )
        turned = turn * points_of(profile.sites)
        middle = (complex(f(turned.real), f(turned.imag)) for f in (np.min, np.max))
        return RigidTransform(turn, -sum(middle) / 2)
    if abs(product := np.vdot(ours - ours.mean(), theirs - theirs.mean())) > 1:
        turn = complex(product / abs(product))
    transform = RigidTransform(turn, complex(theirs.mean() - turn * ours.mean()))
    _check_ties(transform(ours), theirs, notes)
    return transform


def _moved(model: Model, along_m: float, down_m: float = 0.0) -> Model:
    return replace(model, mesh=model.mesh.shifted(y=along_m, z=down_m))
