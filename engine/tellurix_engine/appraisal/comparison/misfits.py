"""Whether results fit the same data with the same errors, so that their misfits compare."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.misfit import Misfit
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.prose import count, listing

_SAME = 1e-5
"""The relative tolerance for numbers that were written to a text file."""
_BANDS_PER_DECADE = 4

_Key = tuple[str, ...]


@dataclass(frozen=True)
class Comparability:
    reasons: tuple[str, ...]
    """One sentence for each way in which a result fits other data than the first does."""
    shared_rows: int
    """How many rows all the results fit, with the same values."""
    shared_rms: tuple[float, ...]
    """Each result's misfit of those rows with the first one's errors; empty if there are none."""

    @property
    def is_comparable(self) -> bool:
        return not self.reasons


def comparability(results: Sequence[Result], labels: Sequence[str]) -> Comparability:
    """Return how the results' data differ, and their misfits to the rows that they share."""
    first, first_rows = results[0].observed, _rows(results[0].observed)
    reasons, matches = [], []
    for result, label in zip(results, labels, strict=True):
        data, rows = result.observed, _rows(result.observed)
        match = np.array([rows.get(key, -1) for key in first_rows], dtype=np.int64)
        both, other = match >= 0, data.value[match]
        same = both & np.isclose(other, first.value, rtol=_SAME, atol=0)
        matches.append(np.where(same, match, -1))
        found = []
        if not both.all() or len(data) != len(first):
            found.append(_other_rows(data, first, labels[0]))
        if (changed := int((both & ~same).sum())) > 0:
            found.append(
                f"has other values than {labels[0]} in {count(changed, 'row')}, as another "
                "rotation, correction or survey gives"
            )
        ratio = data.error[match[same]] / first.error[same]
        if (moved := ratio[np.abs(ratio - 1) > _SAME]).size:
            low, high = f"{moved.min():.3g}", f"{moved.max():.3g}"
            times = low if low == high else f"{low} to {high}"
            found.append(
                f"has errors {times} times those of {labels[0]} in {count(moved.size, 'row')}"
            )
        if found:
            causes = _causes(result, results[0])
            reasons.append(f"{label} {', and '.join(found)}.{causes}")
    shared = np.all(np.array(matches) >= 0, axis=0)
    rms = [
        _rms(first.select(shared), result, match[shared])
        for result, match in zip(results, matches, strict=True)
        if shared.any()
    ]
    return Comparability(tuple(reasons), int(shared.sum()), tuple(rms))


def by_band(misfit: Misfit) -> tuple[FloatArray, FloatArray]:
    """Return periods and the RMS of all sites there, in bands, as sites need not share periods."""
    logs = np.log10(misfit.period_s)
    band = np.unique(np.round(_BANDS_PER_DECADE * logs), return_inverse=True)[1]
    size = np.bincount(band)
    squares = np.bincount(band, misfit.by_point**2)
    return 10 ** (np.bincount(band, logs) / size), np.sqrt(squares / size)


def _rows(data: DataTable) -> dict[_Key, int]:
    """Return each row's index by site, component and period. Repeats get longer keys."""
    numbers = [data.period_s, *(data.extra[name] for name in sorted(data.extra))]
    rows: dict[_Key, int] = {}
    for at, (site, component) in enumerate(zip(data.site_name, data.component, strict=True)):
        where = (f"{column[at]:.5e}" for column in numbers if np.isfinite(column[at]))
        key: _Key = (site, component, *where)
        while key in rows:
            key += ("again",)
        rows[key] = at
    return rows


def _other_rows(data: DataTable, first: DataTable, first_label: str) -> str:
    for what, own, theirs in (
        ("components", set(data.component), set(first.component)),
        ("sites", set(data.site_name), set(first.site_name)),
    ):
        if own != theirs:
            odd = {"with": own - theirs, "without": theirs - own}
            parts = [f"{word} {listing(sorted(names), 4)}" for word, names in odd.items() if names]
            return f"fits other {what} than {first_label} ({'; '.join(parts)})"
    return f"fits other periods than {first_label} ({len(data):,} rows against {len(first):,})"


def _causes(result: Result, first: Result) -> str:
    """Name the settings that choose the data and their errors, and that differ."""
    titles = [
        f"“{info.title}”"
        for info in FitSettings.describe()
        if result.settings.get(info.name, info.default)
        != first.settings.get(info.name, info.default)
    ]
    return f" Their settings differ in {listing(titles)}." if titles else ""


def _rms(shared: DataTable, result: Result, rows: IntArray) -> float:
    residuals = shared.residuals(shared.to_reals(result.predicted().value[rows]))
    return float(np.sqrt(np.mean(residuals**2)))
