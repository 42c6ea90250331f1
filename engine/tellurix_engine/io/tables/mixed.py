"""One table with rows of several kinds, each of which has its own reader."""

from dataclasses import replace

from tellurix_engine.conventions import IntArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.io.checks.common import distinct_names
from tellurix_engine.io.syntax.cells import Cells


def lines_without(text: str, cells: Cells, rows: IntArray) -> list[str]:
    """Return the lines for another reader. These rows are blanked, so line numbers stay true."""
    lines = text.split("\n")
    for row in rows:
        lines[cells.lines[row] - 1] = ""
    return lines


def only(cells: Cells, rows: IntArray) -> Cells:
    columns = {name: [column[row] for row in rows] for name, column in cells.columns.items()}
    return replace(cells, columns=columns, lines=[cells.lines[row] for row in rows])


def joined(first: DataTable, second: DataTable) -> DataTable:
    """Join two tables. A site of the second is renamed if the first has its name."""
    both = DataTable.join([first, second])
    names = distinct_names([site.name for site in both.sites])
    sites = tuple(replace(site, name=name) for site, name in zip(both.sites, names, strict=True))
    return replace(both, sites=sites)
