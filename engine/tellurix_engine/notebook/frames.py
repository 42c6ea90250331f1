"""Data, models, fits and diagnoses as pandas DataFrames. A column's name ends in its unit."""

from dataclasses import replace
from functools import singledispatch

import numpy as np
import pandas

from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.diagnosis import Diagnosis
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.notebook.columns import curve_columns, parts, row_columns, site_columns
from tellurix_engine.notebook.groups import Sweep
from tellurix_engine.settings import refuse_unknown


@singledispatch
def of(thing: object, *choices: str) -> pandas.DataFrame:
    raise TypeError(f"{type(thing).__name__} has no DataFrame.")


@of.register
def _table(data: DataTable) -> pandas.DataFrame:
    sites = {name: column[data.site] for name, column in site_columns(data).items()}
    return pandas.DataFrame({"site": sites["site"]} | row_columns(data) | sites)


@of.register
def _profile(profile: Profile) -> pandas.DataFrame:
    return _table(profile.data)


@of.register
def _result(result: Result, name: str) -> pandas.DataFrame:
    refuse_unknown([name], result.predictions, "response")
    data, predicted = result.observed, result.predicted(name)
    residuals = data.residuals(result.predictions[name])
    by_row = replace(data, in_logarithms=False).with_reals(residuals).value
    response = parts(data, predicted.value, "predicted_") | curve_columns(predicted, "predicted_")
    return _table(data).assign(**response, **parts(data, by_row, "residual_"))


@of.register
def _model(model: Model) -> pandas.DataFrame:
    dataset = model.to_xarray()
    top_m, bottom_m = dataset["z_bounds"].values.T
    if model.is_layered:
        bottom_m = np.append(bottom_m[:-1], np.inf)
    dataset.coords.update({"top_m": ("z", top_m), "bottom_m": ("z", bottom_m)})
    axes = dataset["resistivity_ohm_m"].dims
    cells = dataset[[name for name in dataset if dataset[name].dims == axes]]
    others = [name for name, at in cells.coords.items() if not set() < {*at.dims} <= {*axes}]
    frame = cells.drop_vars(others).to_dataframe(axes).reset_index()
    lengths = (*axes, "elevation", "easting", "northing")
    return frame.rename(columns={name: f"{name}_m" for name in lengths})


@of.register
def _diagnosis(diagnosis: Diagnosis, name: str) -> pandas.DataFrame:
    refuse_unknown([name], diagnosis.tables, "table")
    return pandas.DataFrame(diagnosis.tables[name])


@of.register
def _sweep(sweep: Sweep) -> pandas.DataFrame:
    from tellurix_engine.plotting.sweep import points  # Matplotlib is slow to load.

    runs = points(list(sweep.values()), sweep.setting)
    return pandas.DataFrame(runs, pandas.Index(list(sweep), name="run"))
