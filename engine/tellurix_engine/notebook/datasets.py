"""Models, data and results as xarray Datasets. Each holds only what NetCDF can store."""

import json
import math
import re
from collections.abc import Mapping
from functools import singledispatch

import numpy as np
import xarray

from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.appraisal.methods.resolution.tensors import PARAMETER_MEASURES
from tellurix_engine.conventions import AnyArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models import netcdf
from tellurix_engine.io.models.fields import RESISTIVITY
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.notebook.columns import ROW_UNITS, row_columns, site_columns, unit_of
from tellurix_engine.notebook.groups import Sweep

_MOST_ENTRIES = 20_000_000
_MEMBER = re.compile(r"member_\d+")
"""The names under which a summary keeps the members of its ensemble."""


@singledispatch
def of(thing: object) -> xarray.Dataset:
    raise TypeError(f"{type(thing).__name__} has no Dataset.")


@of.register
def _model(model: Model) -> xarray.Dataset:
    return _cells(Sheet.of({"model": model}, {}))


@of.register
def _result(result: Result) -> xarray.Dataset:
    models = {name: each for name, each in result.models.items() if not _MEMBER.fullmatch(name)}
    dataset = _cells(Sheet.of(models, result.grids, result.observed.sites))
    for name, measure in (MEASURES | PARAMETER_MEASURES).items():
        if name in result.grids:
            units = measure.unit.replace("°", "degree") or "1"
            dataset[name].attrs |= {"long_name": measure.title, "units": units}
    for name in result.grids if result.method == "design" else ():
        dataset[name].attrs |= {"long_name": f"share resolved: {name}", "units": "1"}
    if (depths_m := result.arrays.get("investigated_m")) is not None:
        about = {"long_name": "depth of investigation", "units": "m"}
        lateral = dataset["ground_elevation"]
        dataset["investigated_m"] = lateral.dims, depths_m.reshape(lateral.shape), about
    kept = [each for name, each in result.models.items() if name not in models]
    if members := [member.model for member in result.members] or kept:
        dataset[f"member_{RESISTIVITY}"] = _stacked(members, "member", dataset)
        numbers = [member.index + 1 for member in result.members] or range(1, len(kept) + 1)
        dataset.coords["member"] = list(numbers)
    if result.members:
        dataset.coords["member_rms"] = "member", [member.rms for member in result.members]
        dataset.coords["accepted"] = "member", [member.accepted for member in result.members]
    sites = _site_coordinates(result.observed, "site_")
    outcome = {name: v for name, v in result.summary.items() if type(v) in (str, float)}
    record = {"summary": json.dumps(result.summary), "settings": json.dumps(result.settings)}
    header = outcome | {"method": result.method, "rms": result.rms} | record
    return dataset.assign_coords(sites).assign_attrs(header)


@of.register
def _sweep(sweep: Sweep) -> xarray.Dataset:
    results = list(sweep.values())
    first = results[0].model
    dataset = _cells(Sheet.of({"model": first}, {}, results[0].observed.sites))
    models = [result.model.sampled_on(first.mesh) for result in results]
    stacked = _stacked(models, "run", dataset)
    dataset = dataset.drop_vars([name for name in dataset if "z" in dataset[name].dims])
    dataset[RESISTIVITY] = stacked
    return dataset.assign_coords(run=list(sweep), rms=("run", [result.rms for result in results]))


@of.register
def _profile(profile: Profile) -> xarray.Dataset:
    angles = {"strike_deg": profile.strike_deg, "line_azimuth_deg": profile.line_azimuth_deg}
    return _table(profile.data).assign_attrs({k: v for k, v in angles.items() if v is not None})


@of.register
def _table(data: DataTable) -> xarray.Dataset:
    """Lay the rows out by site, period and component, and those of DC data by site and AB/2."""
    columns, is_dc = row_columns(data), np.isinf(data.period_s)
    dataset = xarray.Dataset(coords=_site_coordinates(data))
    if not is_dc.all():
        keys = {"period": data.period_s, "component": data.component}
        left_out = ("period_s", "component", "unit", "ab2_m", "mn2_m")
        values = {name: column for name, column in columns.items() if name not in left_out}
        dataset.update(_gridded(data, ~is_dc, keys, values, "repeat"))
        dataset["period"].attrs = {"long_name": "period", "units": "s"}
        dataset.coords["frequency"] = "period", 1 / dataset["period"].values, {"units": "Hz"}
        units = [ROW_UNITS[name] for name in dataset["component"].values]
        dataset.coords["unit"] = "component", units, {"long_name": "unit of real, imag and error"}
    if is_dc.any():
        values = {"dc_resistivity_ohm_m": data.value.real, "dc_error_ohm_m": data.error}
        values |= {"mn2_m": columns["mn2_m"]} if "mn2_m" in columns else {}
        dataset.update(_gridded(data, is_dc, {"ab2": data.extra["ab2_m"]}, values, "dc_repeat"))
        dataset["ab2"].attrs = {"long_name": "AB/2", "units": "m"}
    return dataset.assign_attrs(time_dependence="exp(+i omega t)")


def _cells(sheet: Sheet) -> xarray.Dataset:
    """Return what xarray would read from the NetCDF export, with the fixed cells marked."""
    dataset = xarray.decode_cf(netcdf.dataset(sheet), decode_coords="all").copy(deep=True)
    if sheet.model.domains:
        dataset["is_fixed"] = dataset[RESISTIVITY].dims, sheet.model.domains.is_fixed
    return dataset


def _stacked(models: list[Model], along: str, like: xarray.Dataset) -> xarray.Variable:
    one = like[RESISTIVITY]
    values = np.stack([model.resistivity_ohm_m.reshape(one.shape) for model in models])
    return xarray.Variable((along, *one.dims), values, one.attrs, one.encoding)


def _site_coordinates(data: DataTable, prefix: str = "") -> Json:
    places = site_columns(data)
    names = places.pop("site")
    return {"site": names} | {
        prefix + name: ("site", v, unit_of(name)) for name, v in places.items()
    }


def _gridded(
    data: DataTable,
    rows: AnyArray,
    keys: Mapping[str, AnyArray],
    columns: Mapping[str, AnyArray],
    repeat: str,
) -> xarray.Dataset:
    """Put rows on a grid of the sites and the keys. Rows that share all go along `repeat`."""
    found = {name: np.unique(key[rows], return_inverse=True) for name, key in keys.items()}
    sizes = {"site": len(data.sites)} | {name: len(labels) for name, (labels, _) in found.items()}
    index = [data.site[rows], *(at for _, at in found.values())]
    flat = np.ravel_multi_index(index, tuple(sizes.values()))
    order, earlier = np.argsort(flat, kind="stable"), np.empty_like(flat)
    earlier[order] = np.arange(len(flat)) - np.searchsorted(flat[order], flat[order])
    if earlier.any():
        sizes[repeat], index = int(earlier.max()) + 1, [*index, earlier]
    if math.prod(sizes.values()) > _MOST_ENTRIES:
        raise InputError(
            f"A grid of these data would have {math.prod(sizes.values()):,} entries. Use "
            "to_dataframe, or select fewer sites."
        )
    dataset = xarray.Dataset(coords={name: labels for name, (labels, _) in found.items()})
    for name, column in columns.items():
        grid = np.full(tuple(sizes.values()), np.nan)
        grid[tuple(index)] = column[rows]
        dataset[name] = tuple(sizes), grid, unit_of(name)
    return dataset
