"""A section as classic NetCDF, with the coordinates and cell bounds of the CF conventions."""

import io
from dataclasses import fields
from typing import Any

import numpy as np

from engine import __version__
from engine.conventions import FloatArray
from engine.data.table import Frame
from engine.earth.formats.found import Found, section_of
from engine.earth.formats.sheet import RESISTIVITY, Sheet
from engine.earth.formats.tensor_fields import TENSOR_FIELDS, with_tensors
from engine.earth.mesh import Mesh
from engine.earth.model_file import frame_from_json
from engine.errors import InputError


def recognises(content: bytes) -> bool:
    return content.startswith((b"CDF\x01", b"CDF\x02"))


def write(sheet: Sheet) -> bytes:
    from scipy.io import netcdf_file  # Slow to import.

    mesh, buffer = sheet.model.mesh, io.BytesIO()
    trace = sheet.trace(mesh.y_centres_m)
    with netcdf_file(buffer, "w", version=2) as file:

        def add(name: str, axes: tuple[str, ...], values: FloatArray | None, **about: Any) -> None:
            if values is not None:
                variable = file.createVariable(name, "d", axes)
                variable[:] = values
                for key, value in about.items():
                    setattr(variable, key, value)

        about: dict[str, Any] = {"Conventions": "CF-1.8", "source": f"Tellurix {__version__}"}
        # A plain float would be stored in single precision.
        about |= {f"place_{key}": np.float64(value) for key, value in sheet.place.items()}
        for key, value in about.items():
            setattr(file, key, value)
        for name, size in zip(("z", "y", "side"), (*mesh.shape, 2), strict=True):
            file.createDimension(name, size)
        add("y", ("y",), mesh.y_centres_m, units="m", long_name="distance", bounds="y_bounds")
        add("z", ("z",), mesh.z_centres_m, units="m", positive="down", bounds="z_bounds")
        for axis, edges in (("y", mesh.y_edges_m), ("z", mesh.z_edges_m)):
            add(f"{axis}_bounds", (axis, "side"), np.column_stack([edges[:-1], edges[1:]]))
        add("latitude", ("y",), trace.latitude, units="degrees_north")
        add("longitude", ("y",), trace.longitude, units="degrees_east")
        add("elevation", ("z",), sheet.datum_m - mesh.z_centres_m, units="m", positive="up")
        coordinates = "elevation"
        if trace.epsg:
            for name, values in (("easting", trace.east_m), ("northing", trace.north_m)):
                add(name, ("y",), values, units="m", crs=f"EPSG:{trace.epsg}")
            coordinates += " latitude longitude easting northing"
        for name, values in sheet.fields.items():
            units = {"units": "ohm m"} if name.endswith("ohm_m") else {}
            add(name, ("z", "y"), values, coordinates=coordinates, **units)
        file.flush()
        return buffer.getvalue()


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
