"""Engine objects as bytes: `.npy`, or a zip of them that `numpy.load` opens. Never pickle."""

import json
from dataclasses import asdict
from io import BytesIO
from typing import Any

import numpy as np

from tellurix_db.storage.columns import to_json
from tellurix_engine.conventions import AnyArray, Json
from tellurix_engine.data.preparation.steps import Record
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.earth.domains import Domains
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model

FORMAT_VERSION = 1
_TABLE_COLUMNS = ("site", "period_s", "component", "value", "error", "rotation_deg")


def pack_array(array: AnyArray) -> bytes:
    buffer = BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def unpack_array(content: bytes) -> AnyArray:
    return np.asarray(np.load(BytesIO(content), allow_pickle=False))


def pack_table(table: DataTable) -> bytes:
    header: Json = {"sites": [asdict(site) for site in table.sites]}
    if table.in_logarithms:
        header["in_logarithms"] = True
    if table.record != Record():
        header["record"] = table.record.to_json()
    if table.axes_deg is not None:
        header["axes_deg"] = table.axes_deg
    if table.stated_frame:
        header["stated_frame"] = asdict(table.stated_frame)
    columns = {name: getattr(table, name) for name in _TABLE_COLUMNS}
    return _pack(header, table.frame, {**columns, **table.extra})


def unpack_table(content: bytes) -> DataTable:
    header, frame, columns = _unpack(content)
    sites = tuple(Site(**site) for site in header["sites"])
    usual: Json = {name: columns.pop(name) for name in _TABLE_COLUMNS}
    usual["axes_deg"] = float(header["axes_deg"]) if "axes_deg" in header else None
    usual["stated_frame"] = Frame(**header["stated_frame"]) if "stated_frame" in header else None
    is_log = bool(header.get("in_logarithms"))
    record = Record.from_json(header["record"]) if "record" in header else Record()
    return DataTable(
        sites=sites, frame=frame, extra=columns, in_logarithms=is_log, record=record, **usual
    )


def pack_model(model: Model) -> bytes:
    arrays = {f"{axis}_edges_m": edges for axis, edges in model.mesh.edges_by_axis.items()}
    arrays["resistivity_ohm_m"] = model.resistivity_ohm_m
    if model.fabric is not None:
        arrays["fabric"] = model.fabric
    if layers := model.background:
        arrays["background_z_edges_m"] = layers.mesh.z_edges_m
        arrays["background_y_edges_m"] = layers.mesh.y_edges_m
        arrays["background_ohm_m"] = layers.resistivity_ohm_m
    if not model.domains:
        return _pack({}, model.frame, arrays)
    numbers = {"domains": model.domains.number.astype(np.int32)}
    return _pack({"domain_links": model.domains.links}, model.frame, arrays | numbers)


def unpack_model(content: bytes) -> Model:
    header, frame, arrays = _unpack(content)
    mesh = Mesh(arrays["y_edges_m"], arrays["z_edges_m"], arrays.get("x_edges_m"))
    background = domains = None
    if "domains" in arrays:
        links = tuple((int(a), int(b), float(factor)) for a, b, factor in header["domain_links"])
        domains = Domains(arrays["domains"].astype(np.int64), links)
    if "background_ohm_m" in arrays:
        layers = Mesh(arrays["background_y_edges_m"], arrays["background_z_edges_m"])
        background = Model(layers, arrays["background_ohm_m"])
    return Model(
        mesh, arrays["resistivity_ohm_m"], frame, arrays.get("fabric"), background, domains
    )


def _pack(header: Json, frame: Frame | None, arrays: dict[str, Any]) -> bytes:
    if any(array.dtype.hasobject for array in arrays.values()):
        raise TypeError("An array of Python objects cannot be stored.")
    header = {"format_version": FORMAT_VERSION, "frame": frame and asdict(frame), **header}
    buffer = BytesIO()
    np.savez_compressed(buffer, header=np.bytes_(to_json(header)), **arrays)
    return buffer.getvalue()


def _unpack(content: bytes) -> tuple[Json, Frame | None, dict[str, Any]]:
    with np.load(BytesIO(content), allow_pickle=False) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("header").item())
    return header, Frame(**header["frame"]) if header["frame"] else None, arrays
