"""What a sweep shows as a whole: its curves, and where its models agree."""

import json
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from tellurix_engine.appraisal.comparison.models import agreement, roughness
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import l_surface, plot_style
from tellurix_engine.plotting.axes.section import label_depths
from tellurix_engine.plotting.axes.volume import cuts_figure
from tellurix_engine.plotting.comparison import volumes as volume_comparison
from tellurix_engine.plotting.comparison.volumes import MOST_SPREAD, has_volumes
from tellurix_engine.plotting.content.volumes import volume_of
from tellurix_engine.plotting.png import pngs
from tellurix_engine.runs.sweeps import L_SURFACE


def points(results: Sequence[Result], setting: str | None) -> list[Json]:
    """Return each run's value, RMS, and variation in one box, which means the same on any mesh."""
    if has_volumes(results):
        variations = [volume_comparison.variation(volume_of(each.model)) for each in results]
    else:
        view = plot_style.window(results[0].model, results[0].observed)
        box = view.left_m, view.right_m, view.top_m, view.bottom_m
        variations = [roughness(result.model, box) for result in results]
    return [
        {
            **_value(result, setting),
            "rms": result.rms,
            "variation": variation,
            "stop_reason": result.summary.get("stop_reason"),
        }
        for result, variation in zip(results, variations, strict=True)
    ]


def _value(result: Result, setting: str | None) -> Json:
    if setting != L_SURFACE:
        return {"value": result.settings[setting] if setting else result.method}
    penalties = {name: result.summary[name] for name in ("structure_penalty", "anisotropy_penalty")}
    return {"value": list(l_surface.Node(result).weights), **penalties}


def sweep_json(results: Mapping[str, Result], setting: str | None) -> bytes:
    """Return the list of a sweep's runs. `results` go by their folders."""
    found = points(list(results.values()), setting)
    runs = [{"folder": folder, **point} for folder, point in zip(results, found, strict=True)]
    return json.dumps({"format_version": 1, "setting": setting, "runs": runs}, indent=1).encode()


def sweep_figures(results: list[Result], setting: str | None) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each figure of the sweep as a whole."""
    return pngs(lambda: _drawings(results, points(results, setting), setting))


def _drawings(results: list[Result], found: list[Json], setting: str | None) -> dict[str, Figure]:
    if setting == L_SURFACE:
        figures = l_surface.figures(results)
    else:
        figures = {"curve.png": _curve(found, is_ordered=setting is not None)}
    if not results[0].model.is_layered:
        figures["agreement.png"] = _agreement(results)
    return figures


def _curve(found: Sequence[Json], is_ordered: bool) -> Figure:
    figure = Figure(figsize=(6.5, 4.5), layout="constrained")
    ax = figure.subplots()
    ax.plot([p["variation"] for p in found], [p["rms"] for p in found], "o-" if is_ordered else "o")
    for point in found:
        at = point["variation"], point["rms"]
        ax.annotate(
            f"{point['value']!s:.20}", at, (5, 5), textcoords="offset points", parse_math=False
        )
    ax.set(xlabel="Variation of the model (decades)", ylabel="RMS misfit")
    ax.margins(0.12)
    return figure


def _agreement(results: Sequence[Result]) -> Figure:
    if has_volumes(results):
        fields = volume_comparison.agreement_fields(volume_comparison.laid_together(results))
        return cuts_figure(results[0], list(fields.values()))
    both, view = agreement(results), plot_style.window(results[0].model, results[0].observed)
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    colours = LogNorm(*plot_style.colour_range(plot_style.in_view(r.model, view) for r in results))
    maps = (
        (both.mean, "Mean resistivity (Ωm)", plot_style.RESISTIVITY_PALETTE, {"norm": colours}),
        (
            both.spread,
            "Spread (decades)",
            plot_style.MISFIT_PALETTE,
            {"vmin": 0, "vmax": MOST_SPREAD},
        ),
    )
    edges = both.mesh.y_edges_m / 1e3, both.mesh.z_edges_m / 1e3
    for ax, (values, label, palette, scale) in zip(figure.subplots(2), maps, strict=True):
        cells = ax.pcolormesh(*edges, values, cmap=ListedColormap(palette), **scale)  # type: ignore[arg-type]
        ax.set(
            xlim=np.divide([view.left_m, view.right_m], 1e3), xlabel="Distance along profile (km)"
        )
        ax.set(ylim=np.divide([view.bottom_m, view.top_m], 1e3))
        label_depths(ax, view.depth_unit)
        figure.colorbar(cells, ax=ax, label=label, format="%g")
    return figure
