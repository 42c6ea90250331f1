"""Reads a result back from its folder."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from tellurix_engine.appraisal.base import MisfitSettings
from tellurix_engine.appraisal.methods.ensemble.method import member_paths
from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.core.method import Member, Result
from tellurix_engine.data.preparation.steps import FITTED, Record
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.robust import shrunk
from tellurix_engine.io.models.model_file import read_grids, read_model
from tellurix_engine.io.survey import read_paths
from tellurix_engine.io.syntax.json_file import read_json
from tellurix_engine.results.contents import ARRAYS, DAMAGED, NAMES
from tellurix_engine.results.folder import read_settings
from tellurix_engine.runs.registry import METHODS


def read_ensemble(folder: Path) -> Result:
    """Return the settings, data, base model and members of an ensemble; not its predictions."""
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder}: has no summary.json. Name the result folder of an ensemble.")
    saved, summary = read_settings(folder / "settings.json"), read_json(folder / "summary.json")
    if saved.method != "ensemble":
        raise InputError(
            f"{folder}: is a result of {saved.method}. Name the result folder of an ensemble."
        )
    observed = read_paths([str(folder / "observed.csv")]).data
    if observed is None:
        raise InputError(f"{folder}: observed.csv cannot be read. Make the ensemble again.")
    try:
        entries = [
            (
                int(entry["index"]),
                {name: float(rms) for name, rms in entry["stages"].items()},
                bool(entry["accepted"]),
                float(entry["kept"]),
            )
            for entry in summary["members"]
        ]
        if not all(stages for _, stages, _, _ in entries):
            raise ValueError
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise InputError(
            f"{folder}: the members in summary.json are not as Tellurix wrote them. Make the "
            "ensemble again."
        ) from None
    members = []
    for index, stages, accepted, kept in entries:
        model, trial = (read_model(folder / name) for name in member_paths(index))
        members.append(Member(index, trial, model, stages, accepted, kept))
    return Result(
        summary,
        {"model": read_model(folder)},
        {},
        members=members,
        method="ensemble",
        settings=saved.settings,
        observed=observed,
        source=read_json(folder / "settings.json").get("source", {}),
    )


_NOT_SUMMARY = ("format_version", "tellurix_version", "method", "notes")
_ROUNDING = 1e-4
"""The tolerance for a misfit that is recomputed from the CSV files."""
_AGAIN = "Run it again, into a new folder."


def read_folder(folder: Path) -> Result:
    """Return the result that was written to a folder, or raise an error that names the fault."""
    for name in ("settings.json", "summary.json"):
        if not (folder / name).is_file():
            raise InputError(f"{folder}: has no {name}. Name the folder that a run wrote with -o.")
    saved, summary = read_settings(folder), read_json(folder / "summary.json")
    if saved.method not in METHODS:
        raise InputError(
            f"{folder}: its method, {saved.method!r:.60}, is not known. Upgrade Tellurix."
        )
    if (folder / ARRAYS).is_file():
        models, responses, arrays = _read_arrays(folder / ARRAYS)
    elif METHODS[saved.method].kind == "inversion":
        own = folder / f"{saved.method}.json"
        models, responses = [role for role in saved.files if role != "data"], ["model"]
        arrays = read_grids(own, read_model(folder)) if own.is_file() else {}
    else:
        raise InputError(f"{folder}: has no {ARRAYS}, so the appraisal is not whole. {_AGAIN}")
    is_log = saved.settings.get("residuals") == "log"
    record = FITTED if saved.settings.get("prepare") == "auto" else Record()
    observed = replace(_table(folder / "observed.csv"), in_logarithms=is_log, record=record)
    earths = {name: read_model(folder / f"{name}.json") for name in models}
    if "model" in earths:  # The CSV file does not store the frame.
        observed = replace(observed, frame=earths["model"].frame)
    notes = summary.get("notes", [])
    result = Result(
        summary={name: value for name, value in summary.items() if name not in _NOT_SUMMARY},
        models=earths,
        predictions={name: _response(folder, name, observed) for name in responses},
        arrays=arrays,
        notes=tuple(map(str, notes if isinstance(notes, list) else [notes])),
        method=saved.method,
        settings=saved.settings,
        observed=observed,
        source=read_json(folder / "settings.json").get("source", {}),
    )
    _check_misfit(folder, result)
    if saved.method == "ensemble":
        return replace(result, members=tuple(read_ensemble(folder).members))
    return result


def written_by(folder: Path) -> str:
    """Return the version of Tellurix that wrote a folder."""
    return str(read_json(folder / "settings.json").get("tellurix_version", "unknown"))


def _read_arrays(path: Path) -> tuple[list[str], list[str], dict[str, AnyArray]]:
    try:
        with np.load(path, allow_pickle=False) as packed:
            arrays = dict(packed)
        names = json.loads(arrays.pop(NAMES).item())
        return _file_names(names["models"]), _file_names(names["predictions"]), arrays
    except DAMAGED:
        raise InputError(f"{path}: is not as Tellurix wrote it. {_AGAIN}") from None


def _file_names(names: Iterable[str]) -> list[str]:
    if any(Path(name).name != name for name in names):
        raise ValueError
    return list(names)


def _table(path: Path) -> DataTable:
    read = read_paths([path]) if path.is_file() else None
    if read is None or read.data is None:
        cause = " ".join(note for file in read.files for note in file.notes) if read else ""
        raise InputError(f"{path}: cannot be read. {cause or 'There is no such file.'} {_AGAIN}")
    return read.data


def _response(folder: Path, name: str, observed: DataTable) -> FloatArray:
    path = folder / ("predicted.csv" if name == "model" else f"{name}_predicted.csv")
    table = _table(path)
    if not np.array_equal(table.component, observed.component):
        raise InputError(f"{path}: has other rows than observed.csv. {_AGAIN}")
    return observed.to_reals(table.value)


def _check_misfit(folder: Path, result: Result) -> None:
    """Refuse files that were edited, or that come from different runs."""
    data = result.observed
    try:
        stated, _, _ = result.rms, result.sentence, result.model
        residuals = data.residuals(result.predictions["model"])
    except (KeyError, OverflowError, TypeError, ValueError):
        raise InputError(f"{folder}: its summary is not as Tellurix wrote it. {_AGAIN}") from None
    if result.settings.get("robust") and issubclass(
        METHODS[result.method].settings, MisfitSettings
    ):
        residuals = shrunk(residuals)
    found = math.sqrt(np.mean(residuals**2))
    if not math.isclose(found, stated, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
        raise InputError(
            f"{folder}: summary.json has RMS {stated:.5g}, but observed.csv and predicted.csv give "
            f"{found:.5g}, so they are not of one run. {_AGAIN}"
        )
