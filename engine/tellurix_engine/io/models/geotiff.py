"""A volume's slices and maps as GeoTIFF 1.1: north up, with a named band for each."""

import io
from collections.abc import Mapping
from xml.etree import ElementTree

import numpy as np

from tellurix_engine import __version__
from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth import depth_maps
from tellurix_engine.earth.mesh import centres
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.fields import RESISTIVITY
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.resampling import Resampler, core_grid, rounded

NO_DATA = -99999.0
_PIXELS_PER_CELL, _USUAL_PIXELS, _MOST_PIXELS, _MOST_VALUES = 8, 250_000, 4_000_000, 100_000_000
_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _GDAL_METADATA, _GDAL_NO_DATA = (
    33550,
    33922,
    34735,
    42112,
    42113,
)
_MODEL_TYPE, _RASTER_TYPE, _PROJECTED_CRS = 1024, 1025, 3072
_PROJECTED = _PIXEL_IS_AREA = 1


def write_slices(sheet: Sheet) -> bytes:
    """Write the first field at depths below the ground or the sea floor, and at elevations."""
    model, chosen = sheet.model, sheet.settings
    name, values = next(iter(sheet.fields.items()))
    depths_m = chosen.depths_m or ([] if chosen.elevations_m else _layer_depths_m(sheet))
    bands = {
        f"{name} at depth {depth_m:.10g} m": depth_maps.at_depth(model, values, depth_m)
        for depth_m in depths_m
    }
    for up_m in chosen.elevations_m or ():
        level = depth_maps.at_z(model, values, sheet.datum_m - up_m)
        bands[f"{name} at elevation {up_m:.10g} m"] = level
    if all(np.isnan(band).all() for band in bands.values()):
        top_m, base_m = sheet.datum_m - model.mesh.z_edges_m[[0, -1]]
        raise InputError(
            f"No slice has a value. The mesh lies between the elevations {top_m:,.0f} and "
            f"{base_m:,.0f} m: give depths_m or elevations_m within it."
        )
    return _write(sheet, bands)


def write_maps(sheet: Sheet) -> bytes:
    """Write the conductance, a conductor's top and base, and the ground that they count from."""
    if RESISTIVITY not in sheet.fields:
        raise InputError("The maps are made from a model, not a grid. Name a model as the field.")
    model, chosen = sheet.model, sheet.settings
    depths_m = chosen.top_m, chosen.base_m or chosen.top_m + usual_thickness_m(sheet)
    within = "from {:.10g} to {:.10g} m".format(*depths_m)
    ends_m = np.array(depth_maps.conductor_depths_m(model, chosen.conductor_ohm_m, *depths_m))
    ground_m = sheet.datum_m - depth_maps.ground_z_m(model)
    which = f"under {chosen.conductor_ohm_m:g} ohm m, {within}"
    bands = {f"conductance_s {within}": depth_maps.conductance_s(model, *depths_m)}
    for kind, pair_m in {"depth": ends_m, "elevation": ground_m - ends_m}.items():
        bands[f"conductor_top_{kind}_m {which}"] = pair_m[0]
        bands[f"conductor_base_{kind}_m {which}"] = pair_m[1]
    return _write(sheet, bands | {"ground_elevation_m": ground_m})


def usual_thickness_m(sheet: Sheet) -> float:
    """An array resolves bodies down to a fraction of its width. A background has no padding."""
    if sheet.model.background:
        return float(sheet.model.mesh.z_edges_m[-1])
    return rounded(max(float(np.ptp(edges_m)) for edges_m in sheet.core_edges_m()) / 4)


def _layer_depths_m(sheet: Sheet) -> list[float]:
    """Return the middle of each layer under the highest ground, rounded within that layer."""
    edges_m = sheet.model.mesh.z_edges_m - np.nanmin(depth_maps.ground_z_m(sheet.model))
    edges_m = edges_m[edges_m >= 0]
    digits = -np.floor(np.log10(np.diff(edges_m) / 2)).astype(int)
    return [round(*pair) for pair in zip(centres(edges_m).tolist(), digits.tolist(), strict=True)]


def _write(sheet: Sheet, bands: Mapping[str, FloatArray]) -> bytes:
    import tifffile  # Slow to import.

    most = min(_MOST_PIXELS, _MOST_VALUES // len(bands))
    east_m, north_m = core_grid(sheet, _PIXELS_PER_CELL, min(_USUAL_PIXELS, most // 4), most)
    resampled = Resampler(sheet, centres(east_m), centres(north_m)[::-1])
    image = np.array([resampled(band).astype(np.float32) for band in bands.values()])
    image[~np.isfinite(image)] = NO_DATA
    step_m, keys = east_m[1] - east_m[0], {_RASTER_TYPE: _PIXEL_IS_AREA}
    if sheet.map.epsg:
        keys = {_MODEL_TYPE: _PROJECTED, **keys, _PROJECTED_CRS: sheet.map.epsg}
    directory = [1, 1, 1, len(keys), *(n for key, to in keys.items() for n in (key, 0, 1, to))]
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        image,
        photometric="minisblack",
        planarconfig="separate" if len(bands) > 1 else None,
        compression="zlib",
        metadata=None,
        software=f"Tellurix {__version__}",
        extratags=[
            (_PIXEL_SCALE, "d", 3, (step_m, step_m, 0.0), True),
            (_TIE_POINT, "d", 6, (0.0, 0.0, 0.0, east_m[0], north_m[-1], 0.0), True),
            (_GEO_KEYS, "H", len(directory), directory, True),
            (_GDAL_METADATA, "s", 0, _descriptions(list(bands), sheet.map_notes()), True),
            (_GDAL_NO_DATA, "s", 0, f"{NO_DATA:g}", True),
        ],
    )
    return file.getvalue()


def _descriptions(names: list[str], notes: list[str]) -> bytes:
    """Return the bands' names and the notes as GDAL keeps them."""
    root = ElementTree.Element("GDALMetadata")
    if notes:
        ElementTree.SubElement(root, "Item", name="NOTES").text = " ".join(notes)
    for band, name in enumerate(names):
        about = {"name": "DESCRIPTION", "sample": str(band), "role": "description"}
        ElementTree.SubElement(root, "Item", about).text = name
    return ElementTree.tostring(root)
