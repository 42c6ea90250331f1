"""Elevations round an array, as settings keep them."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import Frame

MAX_NODES = 140
LOWEST_M, HIGHEST_M = -11_100, 9_000

_Nodes = Annotated[list[float], Field(min_length=2, max_length=MAX_NODES)]
_Elevation = Annotated[float, Field(ge=LOWEST_M, le=HIGHEST_M)]


class Terrain(BaseModel):
    """A grid on an azimuthal equidistant map round `latitude`, `longitude`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    source: str = Field("", max_length=200)
    """The name of the file that it was cut from. It is never opened."""
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-360, le=360)
    north_m: _Nodes
    east_m: _Nodes
    elevation_m: list[list[_Elevation | None]]
    """[north][east], with `None` where it is not known."""

    @model_validator(mode="before")
    @classmethod
    def _not_a_path(cls, given: Any) -> Any:
        if not isinstance(given, Mapping | cls):
            raise ValueError("a server opens no path. Upload the grid on the Invert page")
        return given

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if any(a >= b for nodes in (self.north_m, self.east_m) for a, b in pairwise(nodes)):
            raise ValueError("north_m and east_m must rise")
        if [len(row) for row in self.elevation_m] != [len(self.east_m)] * len(self.north_m):
            raise ValueError(
                "elevation_m needs a row for each north_m, and a value for each east_m"
            )
        return self

    @property
    def frame(self) -> Frame:
        return Frame(self.latitude, self.longitude, 0.0)

    @property
    def grid_m(self) -> FloatArray:
        """The elevations, with NaN where they are not known."""
        return np.array(self.elevation_m, dtype=np.float64)

    @classmethod
    def in_words(cls, value: Any) -> str:
        """Describe the setting's value; nothing if there is none, or it is not valid."""
        try:
            terrain = cls.model_validate(value)
        except ValidationError:
            return ""
        known = terrain.grid_m[np.isfinite(terrain.grid_m)]
        ends = f", from {known.min():,.0f} to {known.max():,.0f} m" if known.size else ""
        return f"{terrain.source or 'A grid'}: {known.size:,} elevations{ends}"
