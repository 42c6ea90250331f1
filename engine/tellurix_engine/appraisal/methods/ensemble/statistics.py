"""What an ensemble says: maps, a body's size, depth profiles and its most different members.

Only accepted members count. The members are not draws from a posterior: what a calibrated
ensemble's shares are worth is measured on test earths, and the others' are no probabilities.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from tellurix_engine.appraisal.methods.ensemble.settings import kind_of
from tellurix_engine.appraisal.outlines import box_of
from tellurix_engine.conventions import BoolArray, FloatArray, Json
from tellurix_engine.core.method import Member
from tellurix_engine.earth.anisotropy.tensors import horizontal, ratio
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, contains
from tellurix_engine.errors import InputError
from tellurix_engine.prose import Unit

PERCENTILES = (5, 25, 75, 95)
_CALIBRATED = (
    "On test earths the 5–95% band holds the truth in about nine cells in ten, but in fewer inside "
    "bodies, and least inside resistors."
)
_UNCALIBRATED = (
    "These are ranges over the models that were found, not probabilities. Other models may fit "
    "too, so a narrow range does not prove that a feature is resolved."
)
OUTSIDE = "Nothing was tried outside the outline, so agreement there says nothing."
_EXTENTS = {"x": ("length_m", "Length (km)"), "y": ("width_m", "Width (km)")}


def caution(settings: Json) -> str:
    """Say what the spread of an ensemble with these settings is worth."""
    return _CALIBRATED if kind_of(settings) == "calibrated" else _UNCALIBRATED


def is_confined(settings: Json) -> bool:
    """Whether the trials changed nothing outside the region."""
    return bool(settings.get("region")) and kind_of(settings) != "calibrated"


def measures_for(model: Model, down: Unit) -> dict[str, tuple[str, float]]:
    """Return the fields of a `Body`, each with its label and what to divide it by for that label.

    `down` is the unit of depths. A layer has no width.
    """
    extents = (_EXTENTS[axis] for axis in model.mesh.lateral_edges)
    return {
        "top_m": (f"Top ({down.name})", down.metres),
        "bottom_m": (f"Bottom ({down.name})", down.metres),
        **{name: (label, 1e3) for name, label in extents},
        "conductance_s": ("Conductance (S)", 1.0),
    }


@dataclass(frozen=True)
class Body:
    """Of the connected sets of cells beyond a resistivity, within an area, the largest."""

    top_m: float
    """The upper edge of its shallowest cell."""
    bottom_m: float
    """The lower edge of its deepest cell."""
    width_m: float
    """From the left edge of its leftmost cell to the right edge of its rightmost."""
    conductance_s: float
    """The greatest Σ thickness / ρ over its cells in any one column."""
    clipped: bool
    """Whether it reaches the edge of the area, and so may be larger."""
    length_m: float | None = None
    """Its extent along x, in a volume."""


def cells_within(region: Region, mesh: Mesh) -> BoolArray:
    """Mark the cells whose centres lie in a region."""
    return contains(region, mesh.centres_m)


def body_in(
    ohm_m: FloatArray, mesh: Mesh, area: BoolArray, threshold_ohm_m: float, below: bool = True
) -> Body | None:
    """Measure the conductor (or, unless `below`, the resistor) of one model, if it has one."""
    beyond = ohm_m < threshold_ohm_m if below else ohm_m > threshold_ohm_m
    labels = np.zeros(mesh.shape, dtype=np.int32)
    if not scipy.ndimage.label(beyond & area, output=labels):
        return None
    sizes = mesh.sizes_m
    cells = labels == 1 + np.bincount(labels.ravel(), sizes.prod(axis=-1).ravel())[1:].argmax()
    *lateral, (top, bottom) = box_of(cells, mesh).tolist()
    *length, width = (high - low for low, high in lateral)
    outside = np.pad(~area, 1, constant_values=True)
    outside[0] = False  # Nothing goes on above the mesh.
    return Body(
        top,
        bottom,
        width,
        float(np.where(cells, sizes[..., -1] / ohm_m, 0).sum(axis=0).max()),
        bool((scipy.ndimage.binary_dilation(np.pad(cells, 1)) & outside).any()),
        *length,
    )


class Reading:
    """The statistics of the accepted members. Maps are shaped like the cells, with NaN for air."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.members = [member for member in members if member.accepted]
        if not self.members:
            raise InputError(
                "The ensemble has no accepted member, so there is nothing to summarise. Make the "
                "trial changes smaller, or lower the cut."
            )
        self.mesh = self.members[0].model.mesh
        self._ohm_m = np.stack([member.model.resistivity_ohm_m for member in self.members])

    @cached_property
    def _sorted(self) -> FloatArray:
        """log₁₀ ρ in rising order for each cell, so that any percentile is two look-ups."""
        return np.sort(np.log10(self._ohm_m), axis=0)

    def percentile(self, percent: float) -> FloatArray:
        """Return the resistivity that this share of members lies below, interpolated in log ρ."""
        if not 0 <= percent <= 100:
            raise InputError(f"A percentile cannot be {percent:g}. Give one from 0 to 100.")
        last = len(self.members) - 1
        at, part = divmod(percent / 100 * last, 1)
        low, high = self._sorted[int(at)], self._sorted[min(int(at) + 1, last)]
        return np.asarray(10 ** (low + part * (high - low)))

    def spread(self) -> FloatArray:
        """Return the decades from the 5th percentile to the 95th."""
        return np.asarray(np.log10(self.percentile(95) / self.percentile(5)))

    def share_below(self, ohm_m: float) -> FloatArray:
        """Return Muñoz & Rath's counting map: the share of members more conductive than this."""
        return np.where(np.isnan(self._ohm_m[0]), np.nan, (self._ohm_m < ohm_m).mean(axis=0))

    def bodies(
        self, area: BoolArray, threshold_ohm_m: float, below: bool = True
    ) -> list[Body | None]:
        """Measure the body of each accepted member."""
        return [body_in(one, self.mesh, area, threshold_ohm_m, below) for one in self._ohm_m]

    def profile(
        self, y_m: float, percents: Sequence[float] = (5, 50, 95), x_m: float = 0.0
    ) -> FloatArray:
        """Return [percentile][z] in Ωm, for the column of cells at this place."""
        column = self.mesh.columns_at((x_m, y_m))
        return np.stack([np.moveaxis(self.percentile(p), 0, -1)[column] for p in percents])

    def most_dissimilar(self, count: int, area: BoolArray | None = None) -> list[Member]:
        """Return the member farthest from the median, then each time the farthest from all chosen.

        Distance is the root mean square difference in log ρ over the area's cells.
        """
        cells = ~np.isnan(self._ohm_m[0]) & (True if area is None else area)
        logs = np.log10(self._ohm_m[:, cells])
        chosen = [int(np.sum((logs - np.median(logs, axis=0)) ** 2, axis=1).argmax())]
        nearest = np.full(len(logs), np.inf)
        while len(chosen) < min(count, len(logs)):
            nearest = np.minimum(nearest, np.sum((logs - logs[chosen[-1]]) ** 2, axis=1))
            nearest[chosen] = -1
            chosen.append(int(nearest.argmax()))
        return [self.members[at] for at in chosen[:count]]


def outline_of(base: Model, area: BoolArray, levels: Sequence[float] | None) -> tuple[float, bool]:
    """Propose a resistivity that outlines the body, and say whether the body lies below it.

    It is midway in log ρ between the background level and the level before it. Without levels,
    it is midway between the area's 1st and 90th percentiles.
    """
    if not levels or len(levels) < 2:
        cells = area & base.is_earth
        values = base.resistivity_ohm_m[cells if cells.any() else base.is_earth]
        low, high = np.percentile(values, [1, 90])
    else:
        low, high = levels[-2:]
    return float(f"{np.sqrt(low * high):.2g}"), bool(low <= high)


def grids(members: Sequence[Member]) -> dict[str, FloatArray]:
    """Return the median and percentiles in Ωm and the spread in decades; none if none fit.

    Anisotropic members add percentiles of the ratio, and of the least horizontal resistivity.
    """
    if not any(member.accepted for member in members):
        return {}
    reading = Reading(members)
    found = {"median": reading.percentile(50), "spread": reading.spread()} | {
        f"percentile_{percent}": reading.percentile(percent) for percent in PERCENTILES
    }
    if reading.members[0].model.is_anisotropic:
        sixes = (member.model.six for member in reading.members)
        logs = np.log([(ratio(six), horizontal(six)[0]) for six in sixes])
        for percent in (5, 50, 95):
            both = np.exp(np.percentile(logs, percent, axis=0))
            found[f"ratio_{percent}"], found[f"least_horizontal_{percent}"] = both
    return found
