"""A volume as a tensor mesh and model files of UBC-GIF, whose axes are east, north and up.

The mesh file has the counts, the top south-west corner, and the widths from the west, the south
and the top. A model file runs down first, then east, then north.
"""

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.mesh import MAX_VOLUME_CELLS, centres
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.resampling import Resampler, core_grid
from tellurix_engine.prose import length

NO_DATA = -99999.0
_ALIGNED_CELLS = 0.1
"""The cells are kept if that moves no corner of the core by more than this much of a cell."""
_STEPS_PER_CELL, _USUAL_CELLS, _GROWTH = 2, 500_000, 1.4


def files(sheet: Sheet, notes: list[str]) -> list[tuple[str, bytes]]:
    """Return the mesh, a model file for each field, and a text that names the map."""
    edges_m = None if sheet.settings.pixel_m else _own_edges_m(sheet)
    said = sheet.map_notes()
    resampled = None
    if edges_m is None:
        layers = sheet.model.mesh.shape[0]
        core_m = core_grid(
            sheet, _STEPS_PER_CELL, _USUAL_CELLS // layers, MAX_VOLUME_CELLS // layers
        )
        edges_m = tuple(_padded(along_m, _padding_m(sheet)) for along_m in core_m)
        resampled = Resampler(sheet, *map(centres, edges_m))
        said.append(
            "UBC's format cannot turn or bend a mesh, so the model is resampled on to columns "
            f"of {length(core_m[0][1] - core_m[0][0])} that run east and north, with padding. "
            "The layers are the model's own. VTK and NetCDF keep every cell as it is."
        )
    east_m, north_m = edges_m
    widths_m = [np.diff(along_m) for along_m in (*edges_m, sheet.model.mesh.z_edges_m)]
    corner_m = east_m[0], north_m[0], sheet.datum_m - sheet.model.mesh.z_edges_m[0]
    rows = [[len(along) for along in widths_m], corner_m, *widths_m]
    found = [("mesh.msh", "".join(" ".join(f"{n:.12g}" for n in row) + "\n" for row in rows))]
    for name, values in sheet.fields.items():
        cells = np.stack([resampled(layer) if resampled else layer.T for layer in values], axis=-1)
        numbers = np.where(np.isfinite(cells), cells, NO_DATA).ravel().tolist()
        found.append((f"{name}.mod", "".join(f"{number:.7g}\n" for number in numbers)))
    about = [f"Eastings and northings are in EPSG:{sheet.map.epsg}."] if sheet.map.epsg else []
    about.append(f"The third axis is elevation, in metres. Air and blank cells are {NO_DATA:g}.")
    found.append(("mesh.txt", "\n".join([*about, *said, ""])))
    notes += said
    return [(name, text.encode()) for name, text in found]


def _own_edges_m(sheet: Sheet) -> tuple[FloatArray, ...] | None:
    """Return the mesh's own edges as eastings and northings, if it runs east and north."""
    core_m = sheet.core_edges_m()
    x_m, y_m = np.meshgrid(*core_m)
    east_m, north_m = sheet.map.to_map(x_m, y_m)
    shift_m = (east_m - y_m) + 1j * (north_m - x_m)
    mean_m = shift_m.mean()
    if np.abs(shift_m - mean_m).max() > _ALIGNED_CELLS * min(np.diff(at).min() for at in core_m):
        return None
    own_x_m, own_y_m, _ = sheet.model.mesh.edges_m
    return own_y_m + mean_m.real, own_x_m + mean_m.imag


def _padding_m(sheet: Sheet) -> float:
    """Return how far the mesh goes on beyond its core."""
    pairs = zip(sheet.model.mesh.edges_m, sheet.core_edges_m(), strict=False)
    return max(float(np.abs(whole[[0, -1]] - core[[0, -1]]).max()) for whole, core in pairs)


def _padded(edges_m: FloatArray, reach_m: float) -> FloatArray:
    beyond_m = np.cumsum((edges_m[1] - edges_m[0]) * _GROWTH ** np.arange(1.0, 60))
    beyond_m = np.round(beyond_m[beyond_m <= reach_m], 3)
    return np.concatenate([edges_m[0] - beyond_m[::-1], edges_m, edges_m[-1] + beyond_m])
