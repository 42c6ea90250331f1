"""An earlier ensemble, read back from its result folder so that it can be extended."""

from pathlib import Path

from engine.appraisal.ensemble import member_paths
from engine.data.formats import read_paths
from engine.data.formats.json_file import read_json
from engine.earth.model_file import read_model
from engine.errors import InputError
from engine.method import Member, Result
from engine.output.folder import read_settings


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
