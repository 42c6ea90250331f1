"""Solve one model at four periods for Z and the tipper, and their derivatives by reciprocity.

At a site, (Ex, Ey, Hz) = F (Hx, Hy) for both polarisations, and F is 3 × 2. A *probe* is one row
of F at one site. A change in it is the change in its field's residual, such as
Ex − Zxx Hx − Zxy Hy, times H⁻¹. The residual is the same functional for both polarisations, so one
solve serves both.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.linalg.direct.multifrontal import BLOCK
from tellurix_engine.linalg.simd.lanes import LANES, empty_lanes, from_lanes, to_lanes
from tellurix_engine.physics.anisotropic import kernels
from tellurix_engine.physics.anisotropic.elements import EX, FORMS, HX, Ground, Material, air
from tellurix_engine.physics.anisotropic.system import Factors, System

_FORM, _A, _B = np.nonzero(FORMS)
_PLACES, _VALUES = np.column_stack([_FORM, 8 * _A + _B]), FORMS[_FORM, _A, _B]


class Fields:
    def __init__(
        self, system: System, ground: Ground, induction: ComplexArray, keep_factors: bool
    ) -> None:
        """`induction` is iωμ₀ for each lane."""
        self.system, self._ground, self._induction = system, ground, induction
        weights = self._weights()
        factors, x = system.factors(weights), system.sources(weights)
        factors.solve(x)
        self._factors = factors if keep_factors else None
        self._u = x[:, :2].copy()

        self.patch = system.columns[system.under].reshape(len(system.under), -1)
        """[site][8 k]: the unknowns of the cells that it reads."""
        read, (left, right) = system.readings, system.widths_m.T
        under = from_lanes(weights[system.under])
        rows = np.moveaxis(FORMS[:, read.unknown], 0, 2) * read.shares[:, :, None, :, None]
        hy, ey = np.einsum("lsck,sckfb->flscb", under, rows).reshape(2, LANES, *self.patch.shape)
        hx, tilt = (
            (share[..., None] * np.eye(8)[read.unknown[..., HX]]).reshape(self.patch.shape)
            for share in (read.mean, read.tilt)
        )
        before, ex, after = np.eye(16, self.patch.shape[1])[[EX, 8 + EX, 8 + 2 + EX]]
        slope = np.outer(right / left, ex - before) + np.outer(left / right, after - ex)
        hz = slope / (left + right)[:, None] / induction[:, None, None]
        functionals = np.stack(np.broadcast_arrays(ex, ey + tilt, hz, hx, hy), axis=2)
        fields = np.einsum("lsfb,lsbp->lsfp", functionals, from_lanes(self._u[self.patch]))
        # The base goes through the forms first, most of which give exactly nothing on a constant.
        base = system.base[self.patch]
        on_base = np.einsum("sckfb,scb->sckf", rows, base.reshape(len(base), -1, 8))
        fields[:, :, [4, 1], 1] += np.einsum("lsck,sckf->lsf", under, on_base)
        fields[:, :, [1, 3], 1] += np.einsum("fsb,sb->sf", np.array([tilt, hx]), base)
        self._u[:, 1, 0] += system.base[:, None]

        self.inverse: ComplexArray = _inverse(fields[:, :, 3:])
        """[lane][site][polarisation][2]: H⁻¹."""
        self.values: ComplexArray = fields[:, :, :3] @ self.inverse
        """[lane][site][3][2]: F."""
        self.probes: ComplexArray = functionals[:, :, :3] - self.values @ functionals[:, :, 3:]
        """[lane][site][3][8 k]: each residual, on the patch."""

    def _weights(self) -> FloatArray:
        system, material = self.system, Material(self._ground, self._induction)
        above = air(self._induction, system.dz[len(system.home) :])
        return to_lanes(np.concatenate([material.values(), above], axis=1) * system.sizes)

    def factors(self) -> Factors:
        return self._factors or self.system.factors(self._weights())

    def sources(self, kinds: list[int]) -> FloatArray:
        """Return lanes [kind][cell][polarisation][8]: −(∂A / ∂p) u, for some of the six."""
        system, count = self.system, len(self.system.home)
        out, work = empty_lanes(len(kinds), count, 2, 8), empty_lanes(64)
        slopes = Material(self._ground, self._induction).slopes(kinds)
        for slope, own in zip(slopes, out, strict=True):
            sized = to_lanes(slope * system.sizes[:count])
            kernels.cell_sources(_PLACES, _VALUES, sized, system.columns, self._u, work, own)
        return out

    def direct(self, sources: FloatArray) -> ComplexArray:
        """Return [lane][site][3][polarisation][kind][k]: the residuals' change at fixed u."""
        under = from_lanes(sources[:, self.system.under])
        read = self.system.readings
        picked = np.eye(8)[read.unknown] * read.shares[..., None]
        hy, ey = -np.einsum("lkscpa,scfa->flspkc", under, picked)
        change = -self.values[..., 1, None, None, None] * hy[:, :, None]
        change[:, :, 1] += ey
        return np.asarray(change)


class Derivatives:
    """The derivatives of some `Fields`, where number[kind][cell] is a parameter or −1."""

    def __init__(self, fields: Fields, kinds: list[int], number: IntArray, size: int) -> None:
        self._fields, self._system, self._number, self._size = fields, fields.system, number, size
        self._factors, self._sources = fields.factors(), fields.sources(kinds)
        self._under = np.moveaxis(number[:, self._system.under], 0, 1)
        """[site][kind][k]."""

    @cached_property
    def _direct(self) -> ComplexArray:
        return np.asarray(self._fields.direct(self._sources) * (self._under >= 0)[:, None, None])

    def change(self, step: FloatArray) -> ComplexArray:
        """Return the change in `values` for a small step in the parameters."""
        fields, x = self._fields, self._system.zeros()
        kernels.spread_step(self._number, self._system.rows, self._sources, step, x)
        self._factors.solve(x)
        residuals = fields.probes @ from_lanes(x[fields.patch, :2])
        residuals += np.einsum("lsipkc,skc->lsip", self._direct, step[self._under])
        return np.asarray(residuals @ fields.inverse)

    def gradient(self, weights: ComplexArray) -> FloatArray:
        """Return the gradient of Re Σ weights × values."""
        fields, x = self._fields, self._system.zeros()
        shares = weights @ fields.inverse.swapaxes(-1, -2)
        np.add.at(x[:, :2], fields.patch, to_lanes(fields.probes.swapaxes(-1, -2) @ shares))
        out = self._through_fields(x, 2)
        total = (out[0, 0, :, 0] + out[1, 1, :, 0]).sum(axis=-1)
        np.add.at(total, self._under, np.einsum("lsip,lsipkc->skc", shares, self._direct).real)
        return np.asarray(total)

    def add_rows(
        self,
        matrix: AnyArray,
        rows: IntArray,
        lane: IntArray,
        site: IntArray,
        weights: ComplexArray,
    ) -> None:
        """Add to matrix[rows[n]] the gradient of Re Σ weights[n] × values[lane[n]][site[n]]."""
        shares = weights @ self._fields.inverse[lane, site].swapaxes(-1, -2)
        row, field = np.nonzero(weights.any(axis=-1))
        probes, slot = np.unique(3 * site[row] + field, return_inverse=True)
        targets = np.column_stack([rows[row], slot % BLOCK, lane[row]])
        for at, block in enumerate(self._blocks(probes)):
            now = slot // BLOCK == at
            kernels.add_rows(block, targets[now], shares[row[now], field[now]], matrix)

    def _blocks(self, probes: IntArray) -> Iterator[FloatArray]:
        """Yield lanes [k][polarisation][parameter], for BLOCK probes at a time."""
        fields = self._fields
        for at in range(0, len(probes), BLOCK):
            site, field = np.divmod(probes[at : at + BLOCK], 3)
            x, k = self._system.zeros(), np.arange(len(site))
            np.add.at(x, (fields.patch[site], k[:, None]), to_lanes(fields.probes[:, site, field]))
            out = self._through_fields(x, len(site))
            places = k[:, None, None, None], np.arange(2)[:, None, None], self._under[site, None]
            np.add.at(out, places, to_lanes(self._direct[:, site, field]))
            yield out

    def _through_fields(self, x: FloatArray, count: int) -> FloatArray:
        np.negative(x, out=x)
        self._factors.solve(x, transposed=True)
        out = empty_lanes(count, 2, self._size)
        out.fill(0.0)
        kernels.sensitivities(self._number, self._system.rows, self._sources, x, out)
        return out


def _inverse(matrix: ComplexArray) -> ComplexArray:
    """Invert 2 × 2 matrices. One that is singular gives NaN, which a search takes as a bad step."""
    (a, b), (c, d) = np.moveaxis(matrix, (-2, -1), (0, 1))
    with np.errstate(all="ignore"):
        inverse: ComplexArray = np.array([[d, -b], [-c, a]]) / (a * d - b * c)
    return np.moveaxis(inverse, (0, 1), (-2, -1))
