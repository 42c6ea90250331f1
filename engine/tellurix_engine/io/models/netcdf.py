"""A section as classic NetCDF, with the coordinates and cell bounds of the CF conventions."""

import io
from dataclasses import fields

import numpy as np

from tellurix_engine import __version__
from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import Found, section_of
from tellurix_engine.io.models.georeferenced import RESISTIVITY, Sheet, Trace
from tellurix_engine.io.models.model_file import frame_from_json
from tellurix_engine.io.models.tensor_fields import TENSOR_FIELDS, with_tensors


def recognises(content: bytes) -> bool:
    return content.startswith((b"CDF\x01", b"CDF\x02"))


class Writer:
    """The parts that a section's file and a volume's have alike."""

    def __init__(self, sheet: Sheet, **about: str) -> None:
        from scipy.io import netcdf_file  # Slow to import.

        self._sheet, self._buffer = sheet, io.BytesIO()
        self._file = netcdf_file(self._buffer, "w", version=2)
        about |= {"Conventions": "CF-1.8", "source": f"Tellurix {__version__}"}
        # A plain float would be stored in single precision.
        place = {f"place_{key}": np.float64(value) for key, value in sheet.place.items()}
        for key, value in (about | place).items():
            setattr(self._file, key, value)

    def add(self, name: str, axes: tuple[str, ...], values: FloatArray, **about: str) -> None:
        for axis, size in zip(axes, values.shape, strict=True):
            if axis not in self._file.dimensions:
                self._file.createDimension(axis, size)
        variable = self._file.createVariable(name, "d", axes)
        variable[:] = values
        for key, value in about.items():
            setattr(variable, key, value)

    def add_axis(self, name: str, edges_m: FloatArray, **about: str) -> None:
        bounds = np.column_stack([edges_m[:-1], edges_m[1:]])
        self.add(name, (name,), bounds.mean(axis=1), units="m", bounds=f"{name}_bounds", **about)
        self.add(f"{name}_bounds", (name, "side"), bounds)

    def _add_grid_mapping(self, trace: Trace) -> str:
        """Add the variable that describes the map of the eastings, and return its name."""
        from pyproj import CRS  # Slow to import.

        variable = self._file.createVariable("crs", "i", ())
        variable.data[...] = 0
        # The older form of WKT is ASCII, as this format needs.
        for key, value in CRS.from_epsg(trace.epsg or 0).to_cf("WKT1_GDAL").items():
            setattr(variable, key, value if isinstance(value, str) else np.float64(value))
        return "crs"

    def finish(self, trace: Trace, across: tuple[str, ...]) -> bytes:
        """Add depth, the places of the axes `across` it, and the fields. Return the file."""
        sheet, coordinates = self._sheet, "elevation"
        mapping: dict[str, str] = {}
        self.add_axis("z", sheet.model.mesh.z_edges_m, positive="down")
        up_m = sheet.datum_m - sheet.model.mesh.z_centres_m
        self.add("elevation", ("z",), up_m, units="m", positive="up")
        if trace.latitude is not None and trace.longitude is not None:
            for name, values, side in (
                ("latitude", trace.latitude, "north"),
                ("longitude", trace.longitude, "east"),
            ):
                self.add(name, across, values, units=f"degrees_{side}", standard_name=name)
            for name, axis, values in (
                ("easting", "x", trace.east_m),
                ("northing", "y", trace.north_m),
            ):
                about = {"standard_name": f"projection_{axis}_coordinate"}
                self.add(name, across, values, units="m", crs=f"EPSG:{trace.epsg}", **about)
            mapping = {"grid_mapping": self._add_grid_mapping(trace)}
            coordinates += " latitude longitude easting northing"
        for name, values in sheet.fields.items():
            units = {"units": "ohm m"} if name.endswith("ohm_m") else {}
            self.add(name, ("z", *across), values, coordinates=coordinates, **units, **mapping)
        with self._file:
            self._file.flush()
            return self._buffer.getvalue()


def write(sheet: Sheet) -> bytes:
    mesh, writer = sheet.model.mesh, Writer(sheet)
    writer.add_axis("y", mesh.y_edges_m, long_name="distance")
    return writer.finish(sheet.trace(mesh.y_centres_m), ("y",))


def read(content: bytes) -> Found:
    from scipy.io import netcdf_file

    try:
        with netcdf_file(io.BytesIO(content), mmap=False) as file:
            y_m, z_m, values = (
                np.array(file.variables[name].data, dtype=np.float64)
                for name in ("y_bounds", "z_bounds", RESISTIVITY)
            )
            tensors = {
                name: np.array(file.variables[name].data, dtype=np.float64)
                for name in TENSOR_FIELDS
                if name in file.variables
            }
            place = {key.name: getattr(file, f"place_{key.name}", None) for key in fields(Frame)}
        edges = [np.append(bounds[:, 0], bounds[-1, 1]) for bounds in (y_m, z_m)]
        values = values.reshape(len(z_m), len(y_m))
    except (LookupError, MemoryError, OverflowError, TypeError, ValueError, SyntaxError):
        raise InputError(
            f"It is NetCDF, but damaged, or without {RESISTIVITY}, y_bounds and z_bounds as "
            "Tellurix writes them. Copy it again, or give a table of distance, depth and Ωm."
        ) from None
    notes: list[str] = []
    frame = frame_from_json(None if place["latitude"] is None else place)
    model = with_tensors(section_of(Mesh(*edges), values, notes, frame), tensors.get)
    return Found(model, "NetCDF", is_ours=True, notes=tuple(notes))
