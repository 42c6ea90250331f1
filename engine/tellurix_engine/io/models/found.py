"""A model as read from its files, before it is placed under the sites of any data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M, Kind, Model
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count
from tellurix_engine.settings import Settings, advanced_setting

OURS, OCCAM, MODEM_2D, MODEM_3D = "Tellurix", "Occam2D", "ModEM 2-D", "ModEM 3-D"
AIR_ABOVE_OHM_M = 1e8
"""Programs that have no mark for air fill it with 1e10 Ωm or more."""


class SliceSettings(Settings):
    """How a 3-D model that is given to a run is taken."""

    slice: bool = advanced_setting(
        False,
        "Cut a section",
        "Take the 2-D slice of a 3-D model along the line of the sites, and not the whole model.",
    )


@dataclass(frozen=True, eq=False)
class Found:
    earth: Model
    program: str
    """What the format is called, such as "Occam2D"."""
    name: str = ""
    """The file that holds the resistivities."""
    sites: tuple[Site, ...] = ()
    """The sites that the model was made for, in the model's own coordinates, if they are known."""
    strike_deg: float | None = None
    """That of a section."""
    rotation_deg: float = 0.0
    """The azimuth of a 3-D mesh's x, as its file gives it."""
    is_sliced: bool = False
    """Whether a section is to be cut from the 3-D model when it is placed."""
    claimed_rms: float | None = None
    static_shift: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """By site, the factors for TE and TM that make its own data what the model was fitted to."""
    has_origin: bool = True
    """Whether y = 0 means something to the data, and is not just the mesh's left edge."""
    is_ours: bool = False
    """Whether Tellurix wrote it, so that its depths are those of the sites."""
    data: DataTable | None = None
    """The data that came with the model, read from `data_files`."""
    data_files: tuple[tuple[str, bytes], ...] = ()
    has_own_data: bool = False
    """Whether the model was fitted to `data`, so that their errors need no further floor."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model, observed: DataTable | None = None) -> Self:
        """Wrap a model of ours, with the data that it was fitted to."""
        return cls(model, OURS, is_ours=True, data=observed, has_own_data=observed is not None)

    @property
    def kind(self) -> Kind:
        """The kind of model once placed."""
        return "section" if self.is_sliced else self.earth.kind

    @property
    def frame(self) -> Frame | None:
        """The frame that data must share. A slice takes that of its data."""
        return None if self.is_sliced else self.earth.frame

    def sliced(self, is_wanted: bool = True) -> Self:
        """Ask for a section of a 3-D model. Any other model stays as it is."""
        if is_wanted and self.earth.background:
            raise InputError("A 3-D model with a background cannot be sliced. Leave slice out.")
        return replace(self, is_sliced=True) if is_wanted and self.kind == "volume" else self


class Doubt(str):
    """A note that is shown as a warning."""


class NamedFileError(InputError):
    """An `InputError` that names its file already."""


Texts = Mapping[str, str]
"""The text of each file, by name."""


def edges_of(widths_m: FloatArray, start_m: float, axis: str) -> FloatArray:
    if (bad := np.flatnonzero(~((widths_m > 0) & (widths_m < 1e10)))).size:
        raise InputError(
            f"Cell {bad[0] + 1} along {axis} is {widths_m[bad[0]]:g} m wide. Give widths above "
            "zero, and check the numbers of cells in the header."
        )
    return start_m + np.cumsum(np.append(0.0, widths_m), dtype=np.float64)


def model_with_air(
    mesh: Mesh, resistivity_ohm_m: FloatArray, notes: list[str], frame: Frame | None = None
) -> Model:
    """Build a model. Cells that are NaN or above 1e8 Ωm, from the top down, become air."""
    values = resistivity_ohm_m.copy()
    air = np.logical_and.accumulate(~(values < AIR_ABOVE_OHM_M), axis=0)
    if air[-1].all():
        raise InputError(
            f"Every cell is blank or above {AIR_ABOVE_OHM_M:g} Ωm, and so is air. Check whether "
            "the values are resistivities or their logarithms."
        )
    air[-1] = False
    values[np.isnan(values)] = np.inf
    low, high = RESISTIVITY_RANGE_OHM_M
    if outside := int(np.sum(~air & ((values < low) | (values > high)))):
        notes.append(f"Moved {count(outside, 'cell')} into the range {low:g} to {high:g} Ωm.")
    return Model(mesh, np.where(air, np.nan, np.clip(values, low, high)), frame)
