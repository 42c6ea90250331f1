"""What a user may choose about the export of a model."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tellurix_engine.settings import Settings, setting


def _as_list(given: Any) -> Any:
    """Take one number, or numbers with commas or spaces between them."""
    if isinstance(given, str):
        return given.strip("[] ").replace(",", " ").split()
    return [given] if isinstance(given, int | float) else given


_SOME, _LISTED = Field(min_length=1, max_length=200), BeforeValidator(_as_list)
_Levels = Annotated[list[float], _SOME, _LISTED]
_Depths = Annotated[list[Annotated[float, Field(ge=0)]], _SOME, _LISTED]


class ExportSettings(Settings):
    epsg: int | None = setting(
        None,
        "EPSG code",
        "A projected map in metres. By default, the model's UTM zone on WGS 84.",
        ge=1024,
        le=32766,
    )
    datum_m: float | None = setting(
        None,
        "Elevation of z = 0",
        "By default, the sites' elevations give it.",
        unit="m",
        ge=-1e5,
        le=1e5,
    )
    depths_m: _Depths | None = setting(
        None,
        "Depths of slices",
        "Below the ground or the sea floor. By default, there is one in each layer.",
        unit="m",
    )
    elevations_m: _Levels | None = setting(
        None, "Elevations of slices", "For level slices.", unit="m"
    )
    top_m: float = setting(
        0.0, "Top of the maps", "Below the ground or the sea floor.", unit="m", ge=0, le=1e8
    )
    base_m: float | None = setting(
        None,
        "Base of the maps",
        "By default, about a quarter of the array's width below the top.",
        unit="m",
        gt=0,
        le=1e8,
    )
    conductor_ohm_m: float = setting(
        10.0, "Conductor", "The maps take any cell under this as a conductor.", unit="Ωm", gt=0
    )
    pixel_m: float | None = setting(
        None,
        "Pixel",
        "The width of a pixel, or of a resampled cell. By default, the mesh's cells decide.",
        unit="m",
        ge=1e-3,
        le=1e7,
    )
    deepen: bool = setting(
        False,
        "Deepen for ModEM",
        "Repeat the last layer downwards, until ModEM's perfect conductor is out of reach.",
    )
