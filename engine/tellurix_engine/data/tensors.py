"""Pivot the data table to one entry for each site and period, with a column for each component."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import AnyArray, BoolArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.data.table import IMPEDANCES, MODES, DataTable


@dataclass(frozen=True, eq=False)
class Tensors:
    """One entry for each site and period, sorted by both; one column for each component.

    `row` points into the table and is -1 for a missing element, whose value and error are zero.
    `first_row` is the entry's earliest row, and `rotation_deg` that row's rotation.
    """

    site: IntArray
    period_s: FloatArray
    rotation_deg: FloatArray
    first_row: IntArray
    same_axes: BoolArray
    """Whether all the elements that are present share that rotation."""
    row: IntArray
    value: ComplexArray
    error: FloatArray

    @property
    def present(self) -> BoolArray:
        return self.row >= 0

    @property
    def complete(self) -> BoolArray:
        """Whether the entry has every element, in one pair of axes."""
        return np.asarray(self.present.all(axis=1) & self.same_axes)


def gather(table: DataTable, components: Sequence[str]) -> Tensors:
    """Put these components side by side. A period that a site repeats gives several entries."""
    column = np.full(len(table), -1)
    for index, component in enumerate(components):
        column[table.component == component] = index
    rows = np.flatnonzero(column >= 0)
    rows = rows[np.lexsort((table.period_s[rows], table.site[rows]))]
    starts = _changes(table.site[rows]) | _changes(table.period_s[rows])
    repeat = _repeat_numbers(starts, column[rows])
    key = np.cumsum(starts) * (len(rows) + 1) + repeat
    _, first, entry = np.unique(key, return_index=True, return_inverse=True)

    row = np.full((len(first), len(components)), -1)
    row[entry, column[rows]] = rows
    first_row, missing = rows[first], row < 0
    rotation_deg = table.rotation_deg[first_row]
    return Tensors(
        site=table.site[first_row],
        period_s=table.period_s[first_row],
        rotation_deg=rotation_deg,
        first_row=first_row,
        same_axes=np.all(missing | (table.rotation_deg[row] == rotation_deg[:, None]), axis=1),
        row=row,
        value=np.where(missing, 0, table.value[row]),
        error=np.where(missing, 0, table.error[row]),
    )


def determinants(table: DataTable) -> tuple[IntArray, ComplexArray, FloatArray]:
    """Return a source row, Zdet and its error for each tensor of the sites with no det rows.

    Zdet = sqrt(Zxx Zyy − Zxy Zyx), the root nearer to a phase of 45°. Missing diagonals count as
    zero. The error is first-order, for independent elements.
    """
    z = gather(table, IMPEDANCES)
    squared = z.value[:, 0] * z.value[:, 3] - z.value[:, 1] * z.value[:, 2]
    usable = z.value[:, 1:3].all(axis=1) & z.same_axes & (squared != 0)
    usable &= ~np.isin(z.site, table.site[table.has(*MODES["det"])])
    root = np.sqrt(squared[usable])
    root = np.where(root.real + root.imag < 0, -root, root)
    partner = np.abs(z.value[usable, ::-1])
    terms = np.where(partner > 0, partner * z.error[usable], 0)
    return z.first_row[usable], root, np.linalg.norm(terms, axis=1) / (2 * np.abs(root))


def _changes(values: AnyArray) -> BoolArray:
    """Mark the first of each run of equal values."""
    marks = np.ones(len(values), dtype=np.bool_)
    marks[1:] = values[1:] != values[:-1]
    return marks


def _repeat_numbers(starts: BoolArray, column: IntArray) -> IntArray:
    """Say which repeat of its period each row belongs to; `starts` marks each new period.

    Where the rows come as whole tensors, one after another, a new one begins when the column
    stops rising, which keeps a tensor with gaps from borrowing its neighbour's elements.
    In any other order, the second Zxy goes with the second Zyx.
    """
    if not len(column):
        return column
    group, first, index = np.cumsum(starts) - 1, np.flatnonzero(starts), np.arange(len(column))
    order = np.lexsort((column, group))
    new = starts | _changes(column[order])
    occurrence = np.empty_like(index)
    occurrence[order] = index - np.maximum.accumulate(np.where(new, index, 0))
    run = np.cumsum(np.diff(column, prepend=0) <= 0, dtype=np.int64)
    run -= run[first][group]
    in_runs = np.maximum.reduceat(run, first) == np.maximum.reduceat(occurrence, first)
    return np.where(in_runs[group], run, occurrence)
