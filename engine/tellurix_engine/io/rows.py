"""Collect the curves that a reader finds into one table."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable, Site
from tellurix_engine.errors import InputError

ELEMENTS = (*IMPEDANCES, *TIPPERS)


@dataclass
class Rows:
    """Rows in the table's own units. NaN marks a missing value or an unknown error."""

    _curves: list[tuple[AnyArray, ...]] = field(default_factory=list)

    def add(
        self,
        component: str,
        period_s: ArrayLike,
        value: ArrayLike,
        error: ArrayLike = np.nan,
        rotation_deg: ArrayLike = 0.0,
        site: ArrayLike = 0,
    ) -> None:
        """Add a row for each period. Any other argument may be one value for them all."""
        if size := np.size(period_s):
            columns = (site, period_s, component, value, error, rotation_deg)
            self._curves.append(tuple(np.full(size, column) for column in columns))

    def add_tensors(
        self, period_s: FloatArray, value: ComplexArray, error: FloatArray, rotation_deg: ArrayLike
    ) -> None:
        """Add one site's values, as (periods, `ELEMENTS`), but for elements that it never has."""
        for column, component in enumerate(ELEMENTS):
            if not np.isnan(value[:, column]).all():
                self.add(component, period_s, value[:, column], error[:, column], rotation_deg)

    def table(self, sites: Sequence[Site]) -> DataTable:
        if not self._curves:
            raise InputError("It holds no impedance, resistivity or tipper. Export it again.")
        site, period_s, component, value, error, rotation_deg = map(
            np.concatenate, zip(*self._curves, strict=True)
        )
        return DataTable(
            sites=tuple(sites),
            site=site.astype(np.int64),
            period_s=period_s.astype(np.float64),
            component=component,
            value=value.astype(np.complex128),
            error=error.astype(np.float64),
            rotation_deg=rotation_deg.astype(np.float64),
        )
