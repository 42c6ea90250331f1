"""Element matrices of the coupled equations for Ex and Hx: 13 constant forms and their weights.

A cell has Ex and Hx at four corners, in the order top left, top right, bottom left, bottom right.
Its matrix is Σ material[k] × size[k] × FORMS[k].

Down each side the coupling is exact for a plane wave, however thick the cell. With E = (Ex, Ey)
and G = (Hy, −Hx), a bar for the mean of top and bottom and Δ for half their difference,

    ΔG = P Ē and ΔE = Q Ḡ,  P = ρ⁻¹ (h / 2) T,  Q = iωμ₀ (h / 2) T,  T = tanh(x) / x,

where x = (h / 2) √(iωμ₀ ρ⁻¹) is a function of the horizontal 2 × 2 part of the resistivity. Under
the last row G = Y E, as over a half-space. Solving each for Hy and Ey gives three weights. The
other four are the terms in ∂/∂y, by the trapezoid rule. Isotropic cells give the matrices of
`section.modes`.
"""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import AnyArray, BoolArray, ComplexArray, FloatArray
from tellurix_engine.earth.anisotropy.tensors import horizontal, resistivity_tensor, tensor_partial

EX, HX = 0, 1
AIR_DOWN, AIR_ACROSS, SLOPING = 3, 9, slice(11, 13)
"""Indices in `FORMS`: the two of air, and those of the lateral current due to dipping axes."""
_OPAQUE = 9.0
"""The cap on half a cell's thickness in skin depths, for the reason in `section.thick`."""
_NEARLY_EQUAL = 1e-5


def _forms() -> FloatArray:
    e, h = np.eye(8)[EX::2], np.eye(8)[HX::2]

    def form(left: FloatArray, right: FloatArray | None = None) -> FloatArray:
        return left.T @ left if right is None else left.T @ right + right.T @ left

    mean_e, mean_h, half_e, half_h = (
        (u[:2] + sign * u[2:]) / 2 for sign in (1, -1) for u in (e, h)
    )
    across_e, across_h, along_e = e[1::2] - e[::2], h[1::2] - h[::2], (e[1::2] + e[::2]) / 2
    return np.stack(
        [
            *(form(mean_e), -form(mean_e, half_h), -form(half_h)),
            *(form(half_e), form(half_e, mean_h), -form(mean_h)),
            *(form(e[2:]), -form(e[2:], h[2:]), -form(h[2:])),
            *(form(across_e), -form(across_h), form(along_e, across_h)),
            form(across_h.mean(axis=0)[None], half_h.sum(axis=0)[None]),
        ]
    )


FORMS = _forms()
"""[form][8][8], each symmetric."""


def sizes(dy: FloatArray, dz: FloatArray, is_last_row: BoolArray) -> FloatArray:
    """Return [cell][form]: the geometric factors of the weights."""
    across = dz / 2 / dy
    return np.column_stack([*[dy] * 6, *[dy / 2 * is_last_row] * 3, across, across, dz / 2, dy**0])


def air(induction: ComplexArray, dz: FloatArray) -> ComplexArray:
    """Return the material weights [period][cell][form] of air cells, in which only Ex varies."""
    material = np.zeros((len(induction), len(dz), len(FORMS)), dtype=np.complex128)
    material[..., AIR_DOWN] = 2 / dz / induction[:, None]
    material[..., AIR_ACROSS] = 1 / induction[:, None]
    return material


class Ground:
    """The parts of the earth cells' material weights that do not depend on period."""

    def __init__(self, six: FloatArray, dz: FloatArray) -> None:
        self._six, self.half = six, dz / 2
        least, most, azimuth = horizontal(six)
        self.rho = np.stack([least, most])[:, None]
        """[axis][1][cell]: the least and the greatest horizontal resistivity."""
        c, s = np.cos(azimuth), np.sin(azimuth)
        self.cc, self.ss, self.cs = c * c, s * s, c * s
        (xx, xy, xz), (_, _, yz), (_, _, zz) = np.moveaxis(resistivity_tensor(six), 0, -1)
        self._a, self._b, self._xx = xz / xx, xy / xx, xx
        self.lateral = zz - xz * self._a, self._a, xy * self._a - yz
        """Myy, A and Myz of the weak form."""

    def slope(self, which: int) -> tuple[tuple[FloatArray, ...], tuple[FloatArray, ...]]:
        """Return the derivatives of the horizontal tensor, on its own axes, and of `lateral`."""
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = np.moveaxis(tensor_partial(self._six, which), 0, -1)
        cc, ss, cs, a, b = self.cc, self.ss, self.cs, self._a, self._b
        turned = (
            cc * xx + 2 * cs * xy + ss * yy,
            (cc - ss) * xy + cs * (yy - xx),
            ss * xx - 2 * cs * xy + cc * yy,
        )
        return turned, (
            zz - 2 * a * xz + a * a * xx,
            (xz - a * xx) / self._xx,
            a * xy + b * xz - a * b * xx - yz,
        )

    def turned_back(
        self, first: AnyArray, mixed: AnyArray | float, last: AnyArray
    ) -> list[AnyArray]:
        """Return xx, xy and yy of a symmetric matrix that is given on the horizontal axes."""
        cc, ss, cs = self.cc, self.ss, self.cs
        return [
            cc * first - 2 * cs * mixed + ss * last,
            cs * (first - last) + (cc - ss) * mixed,
            ss * first + 2 * cs * mixed + cc * last,
        ]


@dataclass(frozen=True, eq=False)
class _Function:
    """P, Q or Y, as [axis][period][cell]: its two eigenvalues and their derivatives by ln ρ."""

    ground: Ground
    values: ComplexArray
    slopes: ComplexArray
    order: int
    """1 if it is solved for its y row, and −1 for its x row."""

    def weights(self) -> list[AnyArray]:
        _, mixed, solved = self.ground.turned_back(self.values[0], 0.0, self.values[1])[
            :: self.order
        ]
        inverse = 1 / solved
        return [self.values[0] * self.values[1] * inverse, mixed * inverse, inverse][:: self.order]

    def changes(self, turned: list[tuple[FloatArray, ...]]) -> list[list[ComplexArray]]:
        """Return the change in `weights` for each change in the horizontal tensor."""
        rho, (_, share, inverse) = self.ground.rho, self.weights()[:: self.order]
        slopes, gap = self.slopes / rho, rho[1] - rho[0]
        is_near = gap < _NEARLY_EQUAL * rho[1]
        divided = (self.values[1] - self.values[0]) / np.where(is_near, 1.0, gap)
        divided = np.where(is_near, slopes.mean(axis=0), divided)
        found = []
        for first, off, last in turned:
            matrix = self.ground.turned_back(slopes[0] * first, divided * off, slopes[1] * last)
            kept, mixed, solved = matrix[:: self.order]
            rest = mixed - share * solved
            three = [kept - share * (mixed + rest), rest * inverse, -(inverse**2) * solved]
            found.append(three[:: self.order])
        return found


class Material:
    """The material weights of the earth cells at some periods, without the geometric factors."""

    def __init__(self, ground: Ground, induction: ComplexArray) -> None:
        self._ground, self._induction = ground, induction[:, None]
        rho, half, s = ground.rho, ground.half, self._induction
        depths = half * np.sqrt(s.imag / 2 / rho)
        tanh = np.tanh((1 + 1j) * np.minimum(depths, _OPAQUE))
        t = tanh / ((1 + 1j) * depths)
        slope = (t - 1 + tanh**2) / 2
        y = np.sqrt(1 / s) / np.sqrt(rho)
        self._functions = (
            _Function(ground, half / rho * t, half / rho * (slope - t), 1),
            _Function(ground, s * half * t, s * half * slope, -1),
            _Function(ground, y, -y / 2, 1),
        )

    def values(self) -> ComplexArray:
        """Return the weights as [period][cell][form]."""
        down = [weight for function in self._functions for weight in function.weights()]
        return _stacked([*down, 1 / self._induction, *self._ground.lateral])

    def slopes(self, which: list[int]) -> list[ComplexArray]:
        """Return the derivatives of `values` by some of the six."""
        turned, lateral = zip(*map(self._ground.slope, which), strict=True)
        down = zip(*(function.changes([*turned]) for function in self._functions), strict=True)
        return [
            _stacked([*p, *q, *y, np.zeros(1), *across])
            for (p, q, y), across in zip(down, lateral, strict=True)
        ]


def _stacked(weights: list[AnyArray]) -> ComplexArray:
    return np.stack(np.broadcast_arrays(*weights), axis=-1)
