"""The settings of a 3-D model's cells and background."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from tellurix_engine.settings import Settings, advanced_setting

Box = tuple[float, float, float, float, float, float]
BOX_SETTINGS = ("volume_m", "volume_cells", "volume_growth", "background_ohm_m")
"""Those of the integral equation alone."""


def _rising(box: Box) -> Box:
    if not (box[0] < box[1] and box[2] < box[3] and 0 <= box[4] < box[5]):
        raise ValueError("give [x0, x1, y0, y1, z0, z1], each pair rising, and z0 of 0 or more")
    return box


def _counted(cells: tuple[int, int, int]) -> tuple[int, int, int]:
    if min(cells) < 1:
        raise ValueError("give at least one cell along each of x, y and z")
    return cells


_Counts = Annotated[tuple[int, int, int], AfterValidator(_counted)]


class BasisSettings(Settings):
    """How closely the 3-D solver follows the field within a cell."""

    basis: Literal["linear", "constant"] = advanced_setting(
        "linear",
        "Field in a cell (integral equation)",
        "linear lets each component vary along its own direction, which strong conductors need. "
        "constant is about three times as fast.",
    )


class VolumeSettings(Settings):
    """Whether to invert in 3-D, and on which cells when no starting model is given."""

    volume: bool = advanced_setting(
        False,
        "Invert in 3-D",
        "Fit a volume, not a section. By default it is so for an array of sites, a 3-D starting "
        "model, or any setting of the integral equation's box.",
    )
    volume_m: Annotated[Box, AfterValidator(_rising)] | None = advanced_setting(
        None,
        "Volume",
        "[x0, x1, y0, y1, z0, z1]. By default, round the sites and as deep as the data see.",
        unit="m",
    )
    volume_cells: _Counts | None = advanced_setting(
        None,
        "Cells of the volume",
        "Along [x, y, z]. By default, half as wide as the sites are apart, within 400 columns.",
    )
    volume_growth: float | None = advanced_setting(
        None,
        "Growth of the volume's layers",
        "Each layer's thickness over that of the one above. By default they thicken downwards in "
        "a proposed volume, and are equal in one that is given.",
        ge=1,
        le=100,
    )
    background_ohm_m: float | None = advanced_setting(
        None,
        "Background",
        "A half-space round the volume. By default, layers fitted to the middle of the data.",
        unit="Ωm",
        ge=1e-3,
        le=1e7,
    )
