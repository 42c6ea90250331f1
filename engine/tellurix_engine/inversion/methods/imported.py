"""Compute the misfit of another program's model, and compare it with the one that it reported."""

from dataclasses import replace
from typing import Literal

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method, Step
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.table import MODES, TIPPERS, DataTable
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.io.models.found import MODEM_2D, MODEM_3D, OCCAM, Found
from tellurix_engine.settings import advanced_setting, group, setting

_AGREES = 1.1
"""Two solvers' misfits agree if the larger is at most this times the smaller."""


class _AsGiven(FitSettings):
    prepare: Literal["auto", "none"] = advanced_setting(
        "none",
        "Preparation",
        "none takes the data as they are, as the model's own program did. auto prepares them as "
        "for an inversion.",
    )


class ImportedSettings(MethodSettings):
    """Settings of `imported`."""

    data: _AsGiven = group()
    volume_solver: BasisSettings = group()
    claimed_rms: float | None = setting(
        None,
        "Misfit that came with it",
        "The RMS that the model's own program reported. By default it is read from Occam2D's "
        "iteration file or ModEM's log.",
        gt=0,
        le=1e9,
    )
    program: str = advanced_setting(
        "", "Format", "The format that the model came in.", max_length=40
    )


def settings_of_program(found: Found) -> Json:
    """Return the settings that take the data, and measure misfit, as another program does."""
    if found.program != MODEM_3D and (found.is_ours or found.program not in (OCCAM, MODEM_2D)):
        return {}
    return {"prepare": "none", "residuals": "log" if found.program == OCCAM else "linear"}


def settings_for(found: Found, data: DataTable, is_own: bool) -> Json:
    """Return the settings that reproduce how the model's own inversion fitted its data.

    `is_own` says that the data are the file of that inversion, whose errors include its floors.
    """
    settings: Json = {"program": found.program, "claimed_rms": found.claimed_rms}
    settings |= settings_of_program(found)
    if found.kind == "volume":
        return settings | _of_a_volume(found, data, is_own)
    settings |= _as_stated(data) if is_own else {}
    if found.earth.fabric is not None and data.has("Zxx", "Zyy").any():
        has_tipper = is_own and data.has(*TIPPERS).any()
        settings["modes"] = ["full", "tipper"] if has_tipper else ["full"]
    return settings


def _of_a_volume(found: Found, data: DataTable, is_own: bool) -> Json:
    """Fit all that the model's own data hold, or else the whole tensor."""
    # ModEM's data file is the model's own, whether it came with the model or was named apart.
    if not (is_own or (found.program == MODEM_3D and data.stated_frame is not None)):
        return {"modes": ["full"]} if data.has("Zxx", "Zyy").any() else {}
    held = {"full": ~data.magnetotelluric.has(*TIPPERS, *MODES["det"])}
    held |= {"det": data.has(*MODES["det"]), "tipper": data.has(*TIPPERS)}
    modes = [mode for mode, rows in held.items() if rows.any()]
    return _as_stated(data) | ({"modes": modes} if modes else {})


def _as_stated(data: DataTable) -> Json:
    """Take an inversion's own data with their errors as they are."""
    if np.isnan(data.error).any():
        return {}
    settings: Json = {"error_floor": 0.0, "tipper_floor": 0.0}
    if not data.has("Tx", "Zxx").any():  # A 2-D inversion's data: it fitted them all.
        modes = misfit_by_mode(data.magnetotelluric, data.magnetotelluric)
        settings |= {"modes": list(modes)} if modes else {}
    return settings


def run(inputs: Inputs, settings: ImportedSettings, context: Context) -> Findings:
    """Solve once for the model as it is."""
    problem, survey = inputs.problem, inputs.survey
    assert survey is not None
    predicted = problem.predict(inputs.parameters)
    rms, model = problem.observations.rms(predicted), problem.model(inputs.parameters)
    context.report(f"RMS {rms:.2f}", 1.0, Step(0, rms, model))
    response = survey.data.with_reals(predicted)
    summary: Json = {
        "rms": rms,
        "claimed_rms": settings.claimed_rms,
        "rms_by_mode": {k: m.rms for k, m in misfit_by_mode(survey.data, response).items()},
        "program": settings.program,
        "is_whole": settings.program != MODEM_3D or "x" in model.mesh.edges_by_axis,
        "iterations": 0,
        "forward_solves": 1,
        "stop_reason": "imported",
    }
    if settings.program == OCCAM and survey.data.has("Zxy", "Zyx", "rho_xy", "rho_yx").any():
        moved = _at_nodes(survey.data, model.mesh.y_edges_m)
        there = moved.with_reals(survey.problem_for(moved).predict(inputs.parameters))
        summary["rms_as_occam"] = _log_rms(survey.data, response)
        summary["rms_as_occam_at_nodes"] = _log_rms(moved, there)
        summary["largest_move_m"] = float(np.abs(moved.site_y_m - survey.data.site_y_m).max())
        summary["forward_solves"] = 2
    summary["agrees"] = settings.claimed_rms and rms <= _AGREES * settings.claimed_rms
    summary["sentence"] = _sentence(rms, settings, summary["is_whole"])
    return Findings(summary, {"model": model}, {"model": predicted})


def _at_nodes(data: DataTable, edges_m: FloatArray) -> DataTable:
    """Move each site to where Occam2D computes its response.

    That is the nearest node. Ey jumps at a block's edge, and Occam2D takes the value on the right.
    """
    node = np.abs(edges_m[:-1, None] - data.site_y_m).argmin(axis=0)
    y_m = edges_m[node] + 0.002 * np.diff(edges_m)[node]
    sites = (replace(site, y_m=y) for site, y in zip(data.sites, y_m.tolist(), strict=True))
    return replace(data, sites=tuple(sites))


def _log_rms(observed: DataTable, predicted: DataTable) -> float:
    """Return the RMS of log apparent resistivity, phase and tipper, which Occam2D reports."""
    tipper = observed.has("Ty")
    off = (observed.value - predicted.value)[tipper] / observed.error[tipper]
    residuals = [off.real, off.imag]
    for part in ("xy", "yx"):
        seen, made = curves(observed)[part], curves(predicted)[part]
        share = seen.rho_error_ohm_m / seen.rho_ohm_m
        residuals.append(np.log(seen.rho_ohm_m / made.rho_ohm_m) / share)
        residuals.append(
            ((seen.phase_deg - made.phase_deg + 180) % 360 - 180) / seen.phase_error_deg
        )
    return float(np.sqrt(np.nanmean(np.concatenate(residuals) ** 2)))


def _sentence(rms: float, settings: ImportedSettings, is_whole: bool) -> str:
    ours = f"The imported model has RMS {rms:.2f} by Tellurix's solver"
    if settings.claimed_rms is None:
        return f"{ours}. No misfit came with it."
    whole = "" if is_whole else ", which is that of the whole 3-D model"
    return f"{ours}. It came with RMS {settings.claimed_rms:.2f}{whole}."


def reasons(summary: Json) -> list[str]:
    """Return sentences on why our misfit may differ from the reported one, and what to do."""
    said = []
    if "rms_as_occam" in summary:
        said.append(
            f"Occam2D measures misfit in log ρ and phase; in those terms ours is "
            f"{summary['rms_as_occam']:.2f}. It also computes each response at the nearest node of "
            f"its mesh, here up to {summary['largest_move_m']:,.0f} m from the site. With the "
            f"sites moved there, ours is {summary['rms_as_occam_at_nodes']:.2f}."
        )
    elif summary["program"] == MODEM_3D and not summary.get("is_whole"):
        said.append("Ours is the misfit of one 2-D slice, not of the whole 3-D model.")
    elif summary["agrees"] is False:
        said.append(
            "Check that the data, the strike and the error floors are those of its inversion. "
            "Static shifts and a coarse mesh also make solvers disagree."
        )
    if summary["agrees"] is False or summary["rms"] > 1.5:
        said.append(
            "Appraisals judge other models against our figure. A few iterations from this model "
            "usually bring it down."
        )
    return said


METHOD = Method(
    name="imported",
    kind="inversion",
    title="Imported model",
    purpose="Takes a model from another program as it is, and computes its misfit again.",
    settings=ImportedSettings,
    run=run,
    workload=Workload(0.25, iterations=1, jacobians=0, derives=False, formed=0),
)
