"""Anisotropic resistivity: principal values on turned axes, as in eq. 1 of Pek, Santos and Li.

A cell is described by its *six*: ln ρ₁, ln ρ₂, ln ρ₃, and the strike, dip and slant in radians.
Arrays of them are [6][...], and tensors are [...][3][3], in the order x, y, z.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from tellurix_engine.conventions import BoolArray, FloatArray

NAMES = ("rho1", "rho2", "rho3", "strike", "dip", "slant")
TITLES = ("ρ₁", "ρ₂", "ρ₃", "strike", "dip", "slant")
STRIKE, DIP, SLANT = 3, 4, 5
WEAK_RATIO = 1.1
"""Where ρmax / ρmin is less, the angles mean little."""
_EQUAL = 1e-9


def six_of(value: float | Sequence[float]) -> FloatArray:
    """Return the six of one resistivity in Ωm, or of three with their angles in degrees."""
    given = np.array([*value] if isinstance(value, Sequence) else [value] * 3 + [0.0] * 3)
    return np.concatenate([np.log(given[:STRIKE]), np.radians(given[STRIKE:])])


def _turn(angle: FloatArray, first: int, second: int) -> FloatArray:
    """Return the matrices that turn one axis towards another."""
    matrix = np.broadcast_to(np.eye(3), (*angle.shape, 3, 3)).copy()
    matrix[..., first, first] = matrix[..., second, second] = np.cos(angle)
    matrix[..., first, second], matrix[..., second, first] = np.sin(angle), -np.sin(angle)
    return matrix


def principal_axes(six: FloatArray) -> FloatArray:
    """Return Rz(slant) Rx(dip) Rz(strike), whose rows are the principal axes."""
    return np.asarray(_turn(six[SLANT], 0, 1) @ _turn(six[DIP], 1, 2) @ _turn(six[STRIKE], 0, 1))


def resistivity_tensor(six: FloatArray) -> FloatArray:
    axes = principal_axes(six)
    return np.asarray(np.einsum("...ki,k...,...kj->...ij", axes, np.exp(six[:3]), axes))


def tensor_partial(six: FloatArray, which: int) -> FloatArray:
    """Return the derivative of the resistivity tensor by one of the six."""
    axes = principal_axes(six)
    if which < STRIKE:
        axis = axes[..., which, :]
        return np.asarray(
            np.exp(six[which])[..., None, None] * axis[..., None] * axis[..., None, :]
        )
    # Each angle turns the tensor about one line: the vertical, the strike, or the third axis.
    strike = six[STRIKE]
    about = {
        STRIKE: np.broadcast_to([0.0, 0.0, 1.0], axes.shape[:-1]),
        DIP: np.stack([np.cos(strike), np.sin(strike), 0 * strike], axis=-1),
        SLANT: axes[..., 2, :],
    }[which]
    half = np.cross(about[..., None, :], resistivity_tensor(six))
    return np.asarray(half + half.swapaxes(-1, -2))


def ratio(six: FloatArray) -> FloatArray:
    """Return ρmax / ρmin."""
    return np.asarray(np.exp(np.ptp(six[:3], axis=0)))


def spread(six: FloatArray) -> float:
    """Return the anisotropy penalty, Σ (ln ρᵢ − ln ρⱼ)² over cells and pairs (eq. 13)."""
    return float(np.nansum((six[:3] - six[[1, 2, 0]]) ** 2))


def horizontal(six: FloatArray) -> FloatArray:
    """Return [3][...]: the least and greatest effective horizontal resistivity, and an azimuth.

    The azimuth is that of the least, in radians from x. MT over layers resolves only these.
    """
    tensor = resistivity_tensor(six)
    xx, xy, yy = tensor[..., 0, 0], tensor[..., 0, 1], tensor[..., 1, 1]
    most = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    azimuth = _within_half_turn(np.arctan2(-2 * xy, yy - xx) / 2)
    return np.stack([(xx * yy - xy**2) / most, most, azimuth])


def canonical(six: FloatArray) -> FloatArray:
    """Return the one description of each tensor that has ρ₁ ≤ ρ₂ ≤ ρ₃, and angles within ±90°.

    Strike and dip are then those of the plane that conducts best, and the slant is the pitch of
    the best direction in it. An angle that the tensor leaves open is chosen so that the strike is
    the azimuth of that direction.
    """
    order = np.argsort(six[:3], axis=0, kind="stable")
    logs = np.take_along_axis(six[:3], order, axis=0)
    axes = np.take_along_axis(principal_axes(six), np.moveaxis(order, 0, -1)[..., None], axis=-2)
    best, normal = axes[..., 0, :], axes[..., 2, :]
    is_plane, is_line = np.diff(logs, axis=0) < _EQUAL
    across = np.cross(best, [0.0, 0.0, 1.0])
    length = np.linalg.norm(across, axis=-1, keepdims=True)
    across = np.where(length > _EQUAL, across / np.maximum(length, _EQUAL), [0.0, 1.0, 0.0])
    normal = np.where(is_line[..., None], across, normal)
    is_level = np.hypot(normal[..., 0], normal[..., 1]) < _EQUAL
    strike = _within_half_turn(
        np.where(
            is_level,
            np.arctan2(best[..., 1], best[..., 0]) * ~is_plane,
            np.arctan2(normal[..., 0], -normal[..., 1]),
        )
    )
    along = _turn(strike, 0, 1)
    _, y, z = np.einsum("...ij,...j->i...", along, normal)
    dip = _within_half_turn(np.arctan2(-y, z))
    x, y, _ = np.einsum("...ij,...j->i...", _turn(dip, 1, 2) @ along, best)
    slant = _within_half_turn(np.arctan2(y, x)) * ~is_plane
    return np.concatenate([logs, np.stack([strike, dip, slant]) * ~(is_plane & is_line)])


def is_isotropic(six: FloatArray) -> BoolArray:
    return np.asarray(~(np.ptp(six[:3], axis=0) > _EQUAL))


def with_continuous_angles(six: FloatArray) -> FloatArray:
    """Return the same tensors [6][z][y] with no 180° jumps in angle between neighbours.

    An isotropic cell has no angles of its own, and takes those of the nearest that has.
    """
    if (plain := is_isotropic(six)).all():
        return six
    nearest = scipy.ndimage.distance_transform_edt(
        plain, return_distances=False, return_indices=True
    )
    angles = six[STRIKE:][:, *np.asarray(nearest)]
    return np.concatenate([six[:STRIKE], _half_turned(angles, lambda _, angle: _unwrapped(angle))])


def nearest_angles(six: FloatArray, to: FloatArray) -> FloatArray:
    """Return the same tensors, with angles shifted by 180° to lie nearest to those of `to`."""
    angles = _half_turned(six[STRIKE:], lambda which, _: to[which])
    return np.concatenate([six[:STRIKE], np.where(is_isotropic(six), to[STRIKE:], angles)])


def _half_turned(angles: FloatArray, aim: Callable[[int, FloatArray], FloatArray]) -> FloatArray:
    """Shift each angle by k × 180° towards its aim. An odd k negates the next angle."""
    found, sign = [], np.ones(angles.shape[1:])
    for which, given in enumerate(angles, start=STRIKE):
        angle = sign * given
        turns = np.round((aim(which, angle) - angle) / np.pi)
        found.append(angle + np.pi * turns)
        sign = 1 - 2 * (turns % 2)
    return np.stack(found)


def _unwrapped(angle: FloatArray) -> FloatArray:
    """Unwrap along the bottom row, and from there up each column."""
    rows = angle[::-1].copy()
    rows[0] = np.unwrap(rows[0], period=np.pi)
    return np.unwrap(rows, period=np.pi, axis=0)[::-1]


def _within_half_turn(angle: FloatArray) -> FloatArray:
    """Return the angle in (−90°, 90°], where rounding cannot move 90° to the other end."""
    return np.asarray(angle - np.pi * np.ceil(angle / np.pi - 0.5 - _EQUAL))
