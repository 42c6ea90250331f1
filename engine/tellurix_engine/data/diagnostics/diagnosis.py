"""Everything that helps to judge a profile's data, as plain tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tellurix_engine.conventions import AnyArray, IntArray
from tellurix_engine.data.diagnostics.arrows import induction_arrows
from tellurix_engine.data.diagnostics.dplus import DPlus, dplus
from tellurix_engine.data.diagnostics.mask_proposals import propose_masks
from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.diagnostics.roses import Rose, strike_roses
from tellurix_engine.data.diagnostics.strike import nearest
from tellurix_engine.data.preparation.dimensionality import skews
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.groom_bailey import CommonStrike, Decomposition, Distortion
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import DataTable
from tellurix_engine.prose import count, listing
from tellurix_engine.shown import Shown, dataframe_of, figure_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Columns = dict[str, AnyArray]
"""A table, by column. `pandas.DataFrame` takes it as it is."""


@dataclass(frozen=True, eq=False)
class Diagnosis(Shown):
    """The diagnostics of a profile. Each is computed when it is first asked for.

    Tensors, arrows, roses and the decomposition see the data after the masks and before the
    corrections. D⁺ sees them as they are inverted.
    """

    profile: Profile
    floors: FloorSettings

    def __repr__(self) -> str:
        return f"<Diagnosis of {count(len(self.profile.data.sites), 'site')}>"

    def to_dataframe(self, name: str = "phase_tensors") -> "DataFrame":
        """Return one of the `tables`."""
        return dataframe_of(self, name)

    def plot(self, name: str = "phase_tensors") -> "Figure":
        """Draw phase_tensors, maps, strike, decomposition or dplus."""
        return figure_of(self, name)

    @cached_property
    def roses(self) -> list[Rose]:
        return strike_roses(self.profile.judged)

    @cached_property
    def decomposition(self) -> tuple[CommonStrike, Distortion, Distortion] | None:
        """The search for a common strike, the fit there, and the fit at the profile's strike.

        The common strike is the one of its two directions that is nearer to the profile's.
        """
        if not (decomposition := Decomposition(self.profile.judged)):
            return None
        common = decomposition.common_strike()
        strike_deg = self.profile.strike_deg
        if strike_deg is None:
            strike_deg = float(self.profile.judged.rotation_deg[0])
        best = decomposition.at(nearest(common.strike_deg, 90, strike_deg))
        return common, best, decomposition.at(strike_deg)

    @cached_property
    def dplus(self) -> list[DPlus]:
        return dplus(self.profile.data, self.floors)

    @cached_property
    def tables(self) -> dict[str, Columns]:
        """The tables by name. One for which there are no data has no rows."""
        return {
            "phase_tensors": self._phase_tensors(),
            "arrows": self._arrows(),
            "strike": self._strike(),
            "decomposition": self._decomposition(),
            "dplus": self._dplus(),
            "proposed_masks": self._proposed_masks(),
        }

    @property
    def sentences(self) -> list[str]:
        """The findings in plain words."""
        said = [skews(self.profile.judged).sentence()]
        said += [decomposition_sentence(*self.decomposition)] if self.decomposition else []
        said += [dplus_sentence(self.profile.data, self.dplus)] if self.dplus else []
        reasons = self.tables["proposed_masks"]["reason"]
        outliers, quadrant = (int(np.sum(reasons == name)) for name in ("outliers", "quadrant"))
        found = f"{count(outliers, 'outlier')} and {count(quadrant, 'point')} out of quadrant"
        return [*said, f"Of the points that are not masked, there are {found}."]

    def _phase_tensors(self) -> Columns:
        found = phase_tensors(self.profile.judged)
        return _where(self.profile.judged, found.site) | {
            "period_s": found.period_s,
            "phi_max_deg": found.max_deg,
            "phi_min_deg": found.min_deg,
            "azimuth_deg": found.azimuth_deg,
            "skew_deg": found.skew_deg,
            "ellipticity": found.ellipticity,
        }

    def _arrows(self) -> Columns:
        found = induction_arrows(self.profile.judged, "Parkinson")
        columns = _where(self.profile.judged, found.site) | {"period_s": found.period_s}
        for part, arrow in (("real", found.real), ("imaginary", found.imaginary)):
            columns[f"{part}_length"] = np.abs(arrow)
            columns[f"{part}_parkinson_deg"] = np.angle(arrow, deg=True) % 360
            columns[f"{part}_wiese_deg"] = np.angle(-arrow, deg=True) % 360
        return columns

    def _strike(self) -> Columns:
        def own(name: str) -> AnyArray:
            return np.array([getattr(rose, name) for rose in self.roses], dtype=np.float64)

        def of_tensors(name: str, blank: object = np.nan) -> AnyArray:
            return np.array([getattr(rose.tensors, name, blank) for rose in self.roses])

        return {
            "band": np.array([rose.label for rose in self.roses], dtype=np.str_),
            "strike_deg": of_tensors("strike_deg"),
            "or_strike_deg": of_tensors("strike_deg") + 90,
            **{name: of_tensors(name) for name in ("uncertainty_deg", "agreement", "split_deg")},
            "well_determined": of_tensors("well_determined", False),
            **{name: own(name) for name in ("arrow_strike_deg", "arrow_agreement")},
        }

    def _decomposition(self) -> Columns:
        fits = self.decomposition[1:] if self.decomposition else ()
        known = np.flatnonzero(~np.isnan(fits[0].site_rms)) if fits else np.arange(0)
        return _where(self.profile.judged, np.tile(known, 2)) | {
            "at": np.repeat(["common strike", "profile strike"], len(known)),
            "strike_deg": np.repeat([fit.strike_deg for fit in fits], len(known)),
            "twist_deg": np.ravel([fit.twist_deg[known] for fit in fits]),
            "shear_deg": np.ravel([fit.shear_deg[known] for fit in fits]),
            "rms": np.ravel([fit.site_rms[known] for fit in fits]),
        }

    def _dplus(self) -> Columns:
        site = np.array([fit.site for fit in self.dplus], dtype=np.int64)
        return _where(self.profile.data, site) | {
            "curve": np.array([fit.name for fit in self.dplus]),
            "rms": np.array([fit.rms for fit in self.dplus]),
            "rms_limit": np.array([fit.rms_limit for fit in self.dplus]),
            "consistent": np.array([fit.consistent for fit in self.dplus]),
        }

    def _proposed_masks(self) -> Columns:
        data = self.profile.measured
        found = {
            reason: np.flatnonzero(marks & self.profile.kept)
            for reason, marks in propose_masks(data).items()
        }
        rows = np.concatenate(list(found.values()))
        return {
            "site": data.site_name[rows],
            "period_s": data.period_s[rows],
            "component": data.component[rows],
            "reason": np.repeat(list(found), [len(own) for own in found.values()]),
        }


def decomposition_sentence(common: CommonStrike, best: Distortion, used: Distortion) -> str:
    """Describe the common strike of the Groom-Bailey decomposition, and its misfit."""
    if not common.well_determined:
        return (
            f"The decomposition does not determine a strike: its RMS is {best.rms:.2f} at best, at "
            f"{best.strike_deg:.1f}°, and {common.rms.max():.2f} at worst."
        )
    return (
        f"The decomposition's common strike is {best.strike_deg:.1f}°, or 90° from it, with an RMS "
        f"of {best.rms:.2f}. At the strike in use, {used.strike_deg:.1f}°, it is {used.rms:.2f}."
    )


def dplus_sentence(data: DataTable, fits: list[DPlus]) -> str:
    """Say which curves no layered earth can fit."""
    bad = sorted((fit for fit in fits if not fit.consistent), key=lambda fit: -fit.rms)
    if not bad:
        return f"Resistivity and phase agree within their errors in all {len(fits):,} curves."
    names = listing((f"{data.sites[fit.site].name} ({fit.name})" for fit in bad), 5)
    return (
        f"Resistivity and phase contradict each other in {len(bad):,} of "
        f"{count(len(fits), 'curve')}, worst first: {names}."
    )


def _where(data: DataTable, site: IntArray) -> Columns:
    names = np.array([place.name for place in data.sites], dtype=np.str_)
    return {"site": names[site], "y_m": data.site_y_m[site]}
