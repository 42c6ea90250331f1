"""Apparent resistivity and phase, as they are plotted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray, apparent_resistivity
from tellurix_engine.data.table import DataTable
from tellurix_engine.data.tensors import determinants, gather
from tellurix_engine.shown import Shown


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Shown):
    """The points of one component, sorted by site and period. What is not known is NaN.

    `site` indexes the table's sites.
    """

    site: IntArray
    period_s: FloatArray
    rho_ohm_m: FloatArray
    rho_error_ohm_m: FloatArray
    phase_deg: FloatArray
    phase_error_deg: FloatArray

    def part(self, points: BoolArray | slice) -> "Curve":
        """Return these points."""
        return Curve(*(column[points] for column in vars(self).values()))


def curves(table: DataTable) -> dict[str, Curve]:
    """Return the curves "xy", "yx" and "det"; one that has no data is empty.

    The yx phase is folded to the first quadrant. A relative error ε of an impedance gives 2ε in
    resistivity and ε radians in phase, as the floors do; that holds while ε is well below 1.
    """
    return {name: _curve(table, name) for name in ("xy", "yx", "det")}


def has_curve(table: DataTable, name: str) -> bool:
    """Whether the table stores this curve in its own rows; a derived determinant does not count."""
    return bool(table.has(f"Z{name}", f"rho_{name}", f"phase_{name}").any())


def fitted_curves(
    observed: DataTable, predicted: DataTable | None, names: Iterable[str]
) -> tuple[dict[str, Curve], dict[str, Curve]]:
    """Return the named curves of one site's data, and of the prediction if there is one.

    The phase of "xx" or "yy" may lie in any quadrant, so the predicted phase is unwrapped and each
    observed phase is moved to within 180° of it.
    """
    seen = {name: _curve(observed, name) for name in names}
    made = {name: _curve(predicted, name) for name in seen} if predicted else {}
    for name in {"xx", "yy"} & {name for name, line in made.items() if len(line.site)}:
        points, line = seen[name], np.unwrap(made[name].phase_deg, period=360)
        line -= 360 * np.round(np.median(line) / 360)
        near = np.interp(points.period_s, made[name].period_s, line)
        made[name] = replace(made[name], phase_deg=line)
        seen[name] = replace(points, phase_deg=near + (points.phase_deg - near + 180) % 360 - 180)
    return seen, made


def _curve(table: DataTable, name: str) -> Curve:
    rows = np.flatnonzero(table.has(f"Z{name}") & (table.value != 0))
    z, error = table.value[rows], table.error[rows]
    if name == "det":
        source, root, root_error = determinants(table)
        rows, z, error = np.append(rows, source), np.append(z, root), np.append(error, root_error)
    rho, share = apparent_resistivity(z, table.period_s[rows]), error / np.abs(z)

    stated = gather(table, (f"rho_{name}", f"phase_{name}"))
    stated_rho, stated_phase = np.where(stated.present, stated.value.real, np.nan).T
    rho_error, phase_error = np.where(stated.present, stated.error, np.nan).T
    phase = np.append(np.angle(z, deg=True), stated_phase)
    if name == "yx":
        phase = phase % 360 - 180

    rows = np.append(rows, stated.first_row)
    order = np.lexsort((table.period_s[rows], table.site[rows]))
    return Curve(
        site=table.site[rows][order],
        period_s=table.period_s[rows][order],
        rho_ohm_m=np.append(rho, stated_rho)[order],
        rho_error_ohm_m=np.append(2 * share * rho, rho_error)[order],
        phase_deg=phase[order],
        phase_error_deg=np.append(np.degrees(share), phase_error)[order],
    )


def distinct_curves(data: DataTable) -> dict[str, Curve]:
    """Return the curves that have data, without a determinant that only repeats the others."""
    found = {name: curve for name, curve in curves(data).items() if len(curve.site)}
    return {name: curve for name, curve in found.items() if name != "det"} or found
