"""What an inversion will do, said before it starts: its data, preparation, start and cost."""

import numpy as np

from tellurix_db.queue.limits import size_text, time_text
from tellurix_engine.data.preparation.steps import TITLES
from tellurix_engine.data.table import MODES, DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.prose import bands, count, listing, plain
from tellurix_engine.runs.job import Job
from tellurix_webapp.markup import html

_MODES = {"det": "determinant", "full": "full tensor"}
_STEPS_NAMED = 2


def headline(job: Job) -> str:
    data = job.setup.observed
    is_flown = len(data.airborne) > 0
    sites = count(len(data.sites), "sounding" if is_flown else "site")
    periods = bands(len(np.unique(data.period_s)), is_flown)
    return f"It will fit {len(data.real_row):,} real numbers from {sites} and {periods}."


def tiles(job: Job, model: Model) -> str:
    """Return the HTML of the four facts under the headline."""
    cost = job.cost()
    time = time_text(cost.seconds).capitalize()
    facts = {
        "Data": _data(job),
        "Preparation": _preparation(job),
        "Start": (_start(model), _cells(model)),
        "Cost": (time, f"on one core, with about {size_text(cost.peak_bytes)} of memory"),
    }
    return html("invert.tiles", facts)


def is_flat(model: Model) -> bool:
    """Whether a start has nothing to show: one isotropic resistivity, under level ground."""
    return bool(model.is_free.all() and not model.is_anisotropic) and not np.ptp(
        model.resistivity_ohm_m
    )


def _data(job: Job) -> tuple[str, str]:
    data, settings = job.setup.observed, job.resolved.data
    present = (mode for mode in settings.modes or () if data.has(*MODES[mode]).any())
    modes = listing(_MODES.get(mode, mode) for mode in present)
    modes = "In-phase and quadrature" if len(data.airborne) else modes or "All the data"
    floor = f"{plain(100 * settings.error_floor)}%"
    return modes[0].upper() + modes[1:], f"{_span(data)}with an error floor of {floor}"


def _span(data: DataTable) -> str:
    if len(data.airborne):
        values, unit = 1 / data.airborne.period_s, "Hz"
    else:
        values, unit = data.magnetotelluric.period_s, "s"
    if not len(values):
        return ""
    limits = values.min(), values.max()
    ends = dict.fromkeys(f"{end:,.0f}" if unit == "Hz" else plain(end) for end in limits)
    return f"{'from' if len(ends) > 1 else 'at'} {' to '.join(ends)} {unit}, "


def _preparation(job: Job) -> tuple[str, str]:
    """Count the steps, and name those that touched the most data."""
    if not (steps := sorted(job.setup.steps, key=lambda step: -step.data)):
        is_off = job.resolved.to_json().get("prepare") == "none"
        return "Turned off" if is_off else "No steps", "The data are fitted as they are."
    titles = [TITLES[step.step] for step in steps[:_STEPS_NAMED]]
    more = [f"And {len(steps) - len(titles)} more"] if len(steps) > len(titles) else []
    return f"{count(len(steps), 'step')}, listed below", ". ".join([*titles, *more]) + "."


def _start(model: Model) -> str:
    ohm_m = model.resistivity_ohm_m[model.is_free]
    low, high = (plain(end) if end < 1e6 else f"{end:.3g}" for end in (ohm_m.min(), ohm_m.max()))
    if low != high:
        return f"From {low} to {high} Ωm"
    return f"A box of {low} Ωm" if model.background else f"A half-space of {low} Ωm"


def _cells(model: Model) -> str:
    layers, *across = model.mesh.shape
    if not model.mesh.lateral_edges:
        return f"on {count(layers, 'thin layer')}"
    if len(across) > 1:
        return f"on {model.resistivity_ohm_m.size:,} cells, in {count(layers, 'layer')}"
    return f"on {count(across[0], 'column')} × {count(layers, 'layer')}"
