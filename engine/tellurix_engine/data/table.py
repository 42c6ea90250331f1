"""The data table: one row for each site, period and component."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from tellurix_engine.conventions import (
    AnyArray,
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    Json,
    StrArray,
)
from tellurix_engine.data.preparation.steps import Record
from tellurix_engine.prose import count
from tellurix_engine.shown import Shown, dataframe_of, dataset_of, figure_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset

IMPEDANCES = ("Zxx", "Zxy", "Zyx", "Zyy")
TIPPERS = ("Tx", "Ty")
COMPLEX_COMPONENTS = (*IMPEDANCES, "Zdet", *TIPPERS)
REAL_COMPONENTS = ("rho_xy", "phase_xy", "rho_yx", "phase_yx", "rho_det", "phase_det")
RESISTIVITIES, PHASES = REAL_COMPONENTS[::2], REAL_COMPONENTS[1::2]
COMPONENTS = COMPLEX_COMPONENTS + REAL_COMPONENTS
LOGARITHMIC = ("Zxy", "Zyx", "Zdet", *RESISTIVITIES)
"""The components that can be fitted as logarithms. The others may be zero."""
DC = "rho_dc"
"""The apparent resistivity of a DC array. Its row has an infinite period, and `extra` columns."""
COILS = ("coplanar", "coaxial")
"""Airborne pairs: 10⁶ (H − H₀) / H₀, complex and signed, so that a coaxial pair reads negative.

Such a row has the `extra` columns `separation_m`, `altitude_m` above the ground, and `heading_deg`,
the direction of the line between the coils, from the table's x towards its y.
"""

MODES = {
    "TE": ("Zxy", "rho_xy", "phase_xy"),
    "TM": ("Zyx", "rho_yx", "phase_yx"),
    "det": ("Zdet", "rho_det", "phase_det"),
    "tipper": ("Ty",),
    "full": IMPEDANCES,
}
"""The components that each mode selects, once x lies along strike."""

_COLUMNS = ("site", "period_s", "component", "value", "error", "rotation_deg")


@dataclass(frozen=True)
class Site:
    """A place where data were recorded. What is not known is `None`."""

    name: str
    x_m: float | None = None
    y_m: float | None = None
    z_m: float = 0.0
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None


@dataclass(frozen=True)
class Frame:
    """Where a profile's x and y lie on the globe.

    The point at `latitude`, `longitude` has x = 0 and y = `y_m`. From there x points to the
    azimuth `strike_deg` and y to `strike_deg` + 90, on an azimuthal equidistant map.
    """

    latitude: float
    longitude: float
    strike_deg: float
    y_m: float = 0.0


@dataclass(frozen=True, eq=False)
class DataTable(Shown):
    """Transfer functions in long form. A missing datum has no row.

    Every array has one entry for each row. `site` indexes `sites`, whose names are distinct.
    `value` is in ohms for an impedance; the real-valued components (Ωm, or degrees with
    `phase_yx` in the third quadrant) have a zero imaginary part. `error` is NaN where it is not
    known. `rotation_deg` is the azimuth of the x axis that the row's value refers to.

    `frame` is set once sites with latitudes have been placed on a profile. Without it, x and y
    of sites that have no latitude are taken as already in the strike frame.

    `extra` has the columns that only some kinds of row need, with NaN in the others. A DC row has
    `ab2_m` and `mn2_m`, half the distance between its current and its potential electrodes.

    A method fits the table as one real vector. With `in_logarithms`, that holds ln |Z| and the
    phase in radians for an off-diagonal or determinant impedance, and ln ρ for a resistivity. The
    columns `value` and `error` are the same either way.
    """

    sites: tuple[Site, ...]
    site: IntArray
    period_s: FloatArray
    component: StrArray
    value: ComplexArray
    error: FloatArray
    rotation_deg: FloatArray
    frame: Frame | None = None
    extra: Mapping[str, FloatArray] = field(default_factory=dict)
    in_logarithms: bool = False
    record: Record = field(default_factory=Record)
    """The steps of the automatic preparation that were taken or are to be skipped."""
    axes_deg: float | None = None
    """The rotation of the sites' x and y, where a file says that it is not that of its rows."""
    stated_frame: Frame | None = None
    """What a ModEM 3-D file says of its X and Y: their origin and azimuth, with 0 if unknown."""

    def __len__(self) -> int:
        return len(self.site)

    def __repr__(self) -> str:
        return f"<DataTable: {self.size_in_words}>"

    def to_xarray(self) -> "Dataset":
        """Return the data on a grid of site, period and component, with NaN for the gaps."""
        return dataset_of(self)

    def to_dataframe(self) -> "DataFrame":
        """Return a row for each datum, with its unit and the place of its site."""
        return dataframe_of(self)

    def plot(self, *sites: str) -> "Figure":
        """Draw the curves of the named sites, or else the map and the curves of all."""
        return figure_of(self, *sites)

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        """Stack tables whose sites have distinct names."""
        columns: Json = {n: np.concatenate([getattr(t, n) for t in tables]) for n in _COLUMNS}
        first_site = np.cumsum([0] + [len(table.sites) for table in tables[:-1]])
        columns["site"] += np.repeat(first_site, [len(table) for table in tables])
        sites = tuple(site for table in tables for site in table.sites)
        extra = {
            name: np.concatenate([t.extra.get(name, np.full(len(t), np.nan)) for t in tables])
            for name in dict.fromkeys(name for table in tables for name in table.extra)
        }
        axes_deg = next((table.axes_deg for table in tables if table.axes_deg is not None), None)
        stated = {table.stated_frame for table in tables}
        columns["stated_frame"] = stated.pop() if len(stated) == 1 else None
        return cls(sites=sites, extra=extra, record=tables[0].record, axes_deg=axes_deg, **columns)

    def select(self, rows: BoolArray | IntArray) -> Self:
        """Return these rows, without the sites that are left with none."""
        columns = {name: getattr(self, name)[rows] for name in _COLUMNS}
        kept, columns["site"] = np.unique(columns["site"], return_inverse=True)
        extra = {name: part[rows] for name, part in self.extra.items()}
        extra = {name: part for name, part in extra.items() if not np.isnan(part).all()}
        sites = tuple(self.sites[index] for index in kept)
        return replace(self, sites=sites, extra=extra, **columns)

    @property
    def size_in_words(self) -> str:
        return f"{count(len(self.sites), 'site')}, {count(len(self), 'row')}"

    @property
    def magnetotelluric(self) -> Self:
        """The table without its DC and airborne soundings."""
        return self.select(~self.has(DC, *COILS)) if self.extra else self

    @property
    def direct_current(self) -> Self:
        """The DC soundings alone."""
        return self.select(self.has(DC))

    @property
    def airborne(self) -> Self:
        """The airborne soundings alone."""
        return self.select(self.has(*COILS))

    def has(self, *components: str) -> BoolArray:
        """Mark the rows that hold one of these components."""
        return np.isin(self.component, components)

    @cached_property
    def site_name(self) -> StrArray:
        """The name of each row's site."""
        return np.array([site.name for site in self.sites], dtype=np.str_)[self.site]

    @cached_property
    def site_y_m(self) -> FloatArray:
        """The place of each site (not row) along the profile; NaN where it has none."""
        return np.array([site.y_m for site in self.sites], dtype=np.float64)

    @property
    def site_places_m(self) -> FloatArray:
        """[site][x, y], with 0 for a coordinate that is not known."""
        places = [(site.x_m or 0.0, site.y_m or 0.0) for site in self.sites]
        return np.array(places, np.float64).reshape(-1, 2)

    @cached_property
    def _reals(self) -> tuple[IntArray, BoolArray]:
        row = np.repeat(np.arange(len(self)), 1 + self.has(*COMPLEX_COMPONENTS, *COILS))
        return row, np.diff(row, prepend=-1) == 0

    @property
    def real_row(self) -> IntArray:
        """The row of each real number: a complex row gives its real, then its imaginary part."""
        return self._reals[0]

    @property
    def real_is_imag(self) -> BoolArray:
        """Whether each real number is an imaginary part."""
        return self._reals[1]

    @cached_property
    def is_logarithm(self) -> BoolArray:
        """Whether each row enters the real vector as a logarithm."""
        return self.has(*LOGARITHMIC) & self.in_logarithms

    @property
    def error_unit(self) -> FloatArray:
        """What each row's error is divided by in the real vector: |value| for a logarithm, or 1."""
        return np.where(self.is_logarithm, np.abs(self.value), 1.0)

    @property
    def real_error(self) -> FloatArray:
        """The error of each real number."""
        return (self.error / self.error_unit)[self.real_row]

    def to_reals(self, value: AnyArray | None = None) -> FloatArray:
        """Return the table's values, or others for the same rows, as one real vector."""
        value = self.value if value is None else value
        if self.in_logarithms:
            rows, value = self.is_logarithm, value.astype(np.complex128)
            # Each phase is taken within half a turn of the middle of its own quadrant.
            middle = np.where(self.has("Zyx")[rows], -0.75j * np.pi, 0.25j * np.pi)
            value[rows] = np.log(value[rows] * np.exp(-middle)) + middle
        picked = value[self.real_row]
        return np.where(self.real_is_imag, picked.imag, picked.real)

    def with_reals(self, reals: FloatArray) -> Self:
        """Return the same rows with the values of a real vector, such as a prediction."""
        value = np.zeros(len(self), dtype=np.complex128)
        np.add.at(value, self.real_row, np.where(self.real_is_imag, 1j, 1) * reals)
        value[self.is_logarithm] = np.exp(value[self.is_logarithm])
        return replace(self, value=value)

    def residuals(self, predicted: FloatArray) -> FloatArray:
        """Return (observed − predicted) / error for a real vector."""
        return (self.to_reals() - predicted) / self.real_error
