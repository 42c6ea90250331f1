"""The summary and the figures of a sweep: its trade-off curve, and where its models agree."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, replace

from matplotlib.figure import Figure

from tellurix_engine.appraisal.comparison.models import agreement, roughness
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import l_surface, plot_style
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.comparison.volumes import agreement_fields, has_volumes, laid_together
from tellurix_engine.plotting.content.charts import sweep_chart
from tellurix_engine.plotting.models.fields import canvas_of
from tellurix_engine.plotting.png import pngs
from tellurix_engine.runs.sweeps import L_SURFACE


def points(results: Sequence[Result], setting: str | None) -> list[Json]:
    """Return each run's value of the setting, its RMS, and its model's total variation."""
    box = None
    if not has_volumes(results):  # The padding of a section is left out.
        box = astuple(plot_style.window(results[0].model, results[0].observed))
    return [
        {
            **_value(result, setting),
            "rms": result.rms,
            "variation": roughness(result.model, box),
            "stop_reason": result.summary.get("stop_reason"),
        }
        for result in results
    ]


def _value(result: Result, setting: str | None) -> Json:
    if setting != L_SURFACE:
        return {"value": result.settings[setting] if setting else result.method}
    penalties = {name: result.summary[name] for name in ("structure_penalty", "anisotropy_penalty")}
    return {"value": list(l_surface.Node(result).weights), **penalties}


def sweep_json(results: Mapping[str, Result], setting: str | None) -> bytes:
    """Return the list of a sweep's runs. The keys of `results` are their folders' names."""
    found = points(list(results.values()), setting)
    runs = [{"folder": folder, **point} for folder, point in zip(results, found, strict=True)]
    return json.dumps({"format_version": 1, "setting": setting, "runs": runs}, indent=1).encode()


def sweep_figures(results: list[Result], setting: str | None) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each figure of the sweep as a whole."""
    return pngs(lambda: sweep_drawings(results, setting))


def sweep_drawings(results: list[Result], setting: str | None) -> dict[str, Figure]:
    """Return each figure of the sweep as a whole, by the name of its file."""
    if setting == L_SURFACE:
        figures = l_surface.figures(results)
    else:
        runs = points(results, setting)
        chart = sweep_chart(runs, [f"{run['value']!s:.20}" for run in runs], setting is not None)
        figures = {"curve.png": chart_figure([[chart]], (6.5, 4.5))}
    if not results[0].model.is_layered:
        models = laid_together(results) if has_volumes(results) else agreement(results).models
        canvas = replace(canvas_of(results[0]), model=models[0])
        fields = agreement_fields(models, canvas.colour_range(models))
        figures["agreement.png"] = canvas.figure(list(fields.values()), 1)
    return figures
