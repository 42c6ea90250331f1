"""Detect wrong gains and static shift by comparing each site's curves with its neighbours'.

Induction changes amplitude and phase together, and differently at different periods. A gain or a
static shift moves a whole curve and leaves its phase. That is how they are told from real bodies.
"""

import warnings

import numpy as np

from tellurix_engine.conventions import DECADE, ComplexArray, FloatArray
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.processing.static_shift import shifted
from tellurix_engine.prose import listing, plain, rounded

MIN_GAIN_DECADES = 1.0
"""The smallest offset of apparent resistivity taken for a wrong gain, not a static shift."""
POSSIBLE_OHM_M = (0.05, 3e6)
"""The plausible range of a site's median apparent resistivity. Sea water has 0.3 Ωm."""
MIN_SHIFT_DECADES = 0.05
_MIN_SITES, _NEIGHBOURS = 5, 4
_SCATTERS = 4.0
_SAME_PHASE = np.radians(8.0)
_LEVEL_PER_PHASE = 3.5
"""A body changes the phase, in radians, by about a third of what it does to ln |Z|, or more."""
_PER_DECADE = 3
_OFFSET = DECADE / 2
"""One decade of ρ, in units of ½ ln ρ."""


def site_levels_ohm_m(draft: Draft) -> dict[int, float]:
    """Return the median apparent resistivity of each site that has one."""
    points = draft.points
    is_level = ~points.is_tipper & (points.rows[:, 0] >= 0)
    return {
        int(site): float(np.exp(2 * np.median(points.value.real[is_level & (points.site == site)])))
        for site in np.unique(points.site[is_level])
    }


def leave_out_impossible_sites(draft: Draft) -> Draft:
    """Drop the sites whose level is outside `POSSIBLE_OHM_M`, unless over a third of them are."""
    rho, table = site_levels_ohm_m(draft), draft.table
    low, high = POSSIBLE_OHM_M
    wrong = [site for site, level in rho.items() if not low < level < high]
    if not wrong or len(wrong) > len(rho) / 3:
        return draft
    rows = np.isin(table.site, wrong)
    named = (f"{table.sites[site].name} ({rounded(rho[site])} Ωm)" for site in wrong)
    reason = (
        f"Left out {listing(named)}: no ground has such an apparent resistivity, so the gain or "
        "the unit is wrong."
    )
    return draft.after("gain", reason, rows.sum(), table.select(~rows))


def correct_gains(draft: Draft) -> Draft:
    """Rescale each curve that has its neighbours' shape and phase but a far different level."""
    table, curves = draft.table, _sampled(draft)
    if len(table.sites) < _MIN_SITES:
        return draft
    order = np.argsort(np.abs(table.site_y_m[:, None] - table.site_y_m), axis=1, kind="stable")
    around = curves[order[:, 1 : _NEIGHBOURS + 1]]
    gap = curves - (_median(around.real, 1) + 1j * _median(around.imag, 1))
    offset, top, foot = _median(gap.real, 2), _shortest(gap), _shortest(gap[..., ::-1])
    least = max(MIN_GAIN_DECADES * _OFFSET, _SCATTERS * 1.48 * float(_median(np.abs(offset), None)))
    # A site at the edge of a real body has neighbours at its own level.
    apart = _shortest(curves[:, None] - around).real * np.sign(offset)[:, None] > least / 2
    is_off = (np.abs(offset) > least) & (apart.sum(axis=1) >= _NEIGHBOURS - 1)
    is_off &= top.real * offset > offset**2 / 2
    is_whole = _median(np.abs(gap.real - offset[..., None]), 2) < np.abs(offset) / 4
    starts_alike = np.abs(top.imag) < _SAME_PHASE
    # What a body does to TE fades at long periods, and what a gain does stays.
    is_lasting = (foot.real * top.real > 0.6 * top.real**2)[:, 0]
    is_both = is_off.all(axis=1) & (offset.prod(axis=1) > 0) & is_lasting
    is_both &= (starts_alike | is_whole)[:, 0]
    # One curve alone has a wrong gain if it keeps its shape, and the other shows no body.
    is_like = np.fmax.reduce(_median(np.abs(gap.imag), 2), axis=1) < _SAME_PHASE
    shows_body = np.abs(top - foot.real)[:, ::-1] > least / 4
    wrong = (is_off & is_whole & starts_alike & is_like[:, None] & ~shows_body) | is_both[:, None]
    wrong[[site.name in table.record.levelled_sites for site in table.sites]] = False
    if not wrong.any():
        return draft
    factors = np.where(wrong, np.exp(-2 * top.real), 1.0)
    sites = np.flatnonzero(wrong.any(axis=1))
    named = (
        f"{table.sites[at].name} (by {plain(float(np.exp(np.log(factors[at][wrong[at]]).mean())))})"
        for at in sites
    )
    reason = (
        f"Multiplied the apparent resistivity of {listing(named)}: the curves have their "
        "neighbours' shape and phase at another level, as a wrong gain or dipole length gives."
    )
    corrected = shifted(table, factors)
    return draft.after("gain", reason, np.sum(corrected.value != table.value), corrected)


def evidence_of_shifts(draft: Draft) -> str | None:
    """Return the evidence that the curves are shifted, or `None` if there is none."""
    table = draft.table
    if len(table.sites) < _MIN_SITES:
        return None
    order = np.argsort(table.site_y_m, kind="stable")
    te, tm = np.moveaxis(_sampled(draft)[order], 1, 0)
    # A small 2-D body shifts TM alone. Nothing in a section shifts TE at all periods.
    has_te = np.isfinite(te).any(axis=1).sum() >= _MIN_SITES
    curves = te if has_te else tm
    steps = np.diff(_shortest(curves, is_common=True))
    level, phase = np.abs(steps.real), np.abs(steps.imag)
    if not (known := np.isfinite(level)).any():
        return None
    typical, of_phase = np.quantile(level[known], 0.5, method="lower"), np.median(phase[known])
    larger = level >= typical
    is_galvanic = np.median(level[larger]) > _LEVEL_PER_PHASE * np.median(phase[larger])
    if is_galvanic and typical > max(MIN_SHIFT_DECADES * _OFFSET, 1.5 * float(of_phase)):
        return (
            f"at the shortest periods, neighbouring sites differ by a median factor of "
            f"{np.exp(2 * typical):.2f} in apparent resistivity, but by only "
            f"{np.degrees(of_phase):.1f}° in phase"
        )
    is_lasting = np.diff(_shortest(curves[:, ::-1]).real) * steps.real > level**2 / 2
    is_jump = (level > 3 * MIN_SHIFT_DECADES * _OFFSET) & (level > 5 * phase) & is_lasting
    is_lone = is_jump[:-1] & is_jump[1:] & (steps.real[:-1] * steps.real[1:] < 0)
    if has_te and is_lone.any():
        names = listing(table.sites[at].name for at in order[1:-1][is_lone])
        return f"TE at {names} has its neighbours' phase at another level"
    if any(step.step == "distortion" for step in table.record.steps):
        return "what twists and shears the electric field also changes its strength"
    return None


def _sampled(draft: Draft) -> ComplexArray:
    """Return the smooth curves as [site][TE, TM][period], NaN beyond their ends."""
    points = draft.points
    values = np.where(np.isnan(draft.smoothed.value), points.value, draft.smoothed.value)
    logs = np.log10(points.period_s)
    grid = np.linspace(logs.min(), logs.max(), round(_PER_DECADE * np.ptp(logs)) + 2)
    found = np.full((len(draft.table.sites), 2, len(grid)), np.nan + 1j * np.nan)
    # A determinant stands for both modes, unless the site has them too.
    for curve in points.curves():
        modes = {"xy": [0], "yx": [1], "det": [0, 1]}.get(str(points.name[curve.start]))
        if modes and (points.rows[curve] >= 0).any(axis=0).all():
            inside = (grid > logs[curve][0] - 0.1) & (grid < logs[curve][-1] + 0.1)
            sampled = np.interp(grid, logs[curve], values[curve])
            found[points.site[curve.start], modes] = np.where(inside, sampled, np.nan + 1j * np.nan)
    return found


def _shortest(curves: ComplexArray, is_common: bool = False) -> ComplexArray:
    """Return the mean over each curve's shortest decade, or over that which most sites have."""
    known = np.isfinite(curves)
    if is_common:
        counts = known.sum(axis=0)
        rank = np.cumsum(counts >= 0.7 * counts.max())
        known &= (rank > 0) & (rank <= _PER_DECADE)
    chosen = known & (np.cumsum(known, axis=-1) <= _PER_DECADE)
    total, size = np.where(chosen, curves, 0).sum(axis=-1), chosen.sum(axis=-1)
    return np.where(size > 0, total / np.maximum(size, 1), np.nan + 1j * np.nan)


def _median(values: FloatArray, axis: int | None) -> FloatArray:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        return np.asarray(np.nanmedian(values, axis=axis))
