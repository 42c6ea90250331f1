"""The tables of a report: those of a result's findings, and those of how it was made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tellurix_engine.appraisal.methods import robustness
from tellurix_engine.appraisal.methods.bounds import words as bounds_words
from tellurix_engine.appraisal.methods.overview.words.table import table_of_bodies
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.data.preparation.steps import rows_of, steps_in
from tellurix_engine.prose import count, listing, plain
from tellurix_engine.results import distortion_table as distortion
from tellurix_engine.results.layer_tables import layer_tables

Facts = Sequence[tuple[str, str]]
"""Labels with their values. One that has no value is not shown."""

_LAYER_HEADS = ("Layer", "Top (m)", "Thickness (m)", "Resistivity (Ωm)", "Conductance (S)")
_SHIFTS = "The fit includes these factors: measured resistivity = factor × modelled resistivity."
_NUMBERS = {
    "claimed_rms": "RMS reported by its own program",
    "rms_limit": "Greatest RMS that counts as a fit",
    "epsilon": "Misfit ε",
    "evidence": "Evidence: the rise in misfit plus structure",
    "threshold": "Evidence needed to rule a model out",
    "iterations": "Iterations",
    "alpha": "Final weight α of the structure",
    "roughness": "Roughness",
    "resolved": "Independent quantities that the data fix",
}


@dataclass(frozen=True)
class Table:
    title: str
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    about: str = ""


def of_the_findings(result: Result) -> Iterator[Table]:
    summary = result.summary
    if result.method == "overview":
        yield Table("The main bodies", *table_of_bodies(summary))
    if result.method == "robustness":
        yield Table("Each body under each choice", *robustness.table(summary))
    if result.method == "bounds" and "top_m" in summary:
        ranges = _ranges(summary)
        yield Table("The ranges that the data allow", [*ranges], [[*ranges.values()]])
    if layers := layer_tables(result.model, {}).get("layers.csv"):
        rows = [["" if cell is None else plain(cell) for cell in row] for row in layers.rows]
        yield Table("Layers", _LAYER_HEADS, rows)


def _ranges(found: Json) -> dict[str, str]:
    if found["quantity"] == "ratio":
        write, ranges = bounds_words.ratios, {"ρmax / ρmin": bounds_words.ratios(found)}
    else:
        edges = ("Top", "Base") if found["kind"] else ()
        ranges = {edge: bounds_words.depths(found[f"{edge.lower()}_m"]) for edge in edges}
        if found["kind"] != "resistor":
            ranges["Conductance"] = bounds_words.conductances(found)
        write = bounds_words.resistivities
        ranges["Resistivity"] = write(found)
    return ranges | {"With the other cells fixed": write(found["fixed"])}


def of_the_data(summary: Json) -> Iterator[Table]:
    """Yield what an inversion did to its data, and what it solved for besides the model."""
    steps = rows_of(steps_in(summary))
    yield Table("Preparation of the data", ("Step", "Why", "Values"), steps)
    shifts = {(s["site"], s["mode"]): s["factor"] for s in summary.get("static_shifts", ())}
    modes = list(dict.fromkeys(mode for _, mode in shifts))
    rows = [
        [site, *(plain(shifts[site, mode]) if (site, mode) in shifts else "" for mode in modes)]
        for site in dict.fromkeys(site for site, _ in shifts)
    ]
    yield Table("Static shifts", ("Site", *modes), rows, _SHIFTS)
    matrices = distortion.distortion_rows(summary)
    yield Table("Distortion", distortion.HEADS, matrices, distortion.ABOUT)


def fitted(result: Result) -> Facts:
    """Return what was fitted, how well, and on which cells."""
    data, waves, model = result.observed, result.observed.magnetotelluric, result.model
    facts = [
        ("Sites", f"{len(data.sites)}: {listing((site.name for site in data.sites), 60)}"),
        ("Data fitted", f"{count(len(data.real_row), 'number')}, of {listing(data.component, 12)}"),
    ]
    if len(waves):
        facts.append(
            ("Periods", f"{plain(waves.period_s.min())} to {plain(waves.period_s.max())} s")
        )
    if not result.summary.get("planned"):
        modes = misfit_by_mode(data, result.predicted()) if len(waves) == len(data) else {}
        each = ", ".join(f"{mode} {own.rms:.2f}" for mode, own in modes.items())
        facts.append(("RMS misfit", f"{result.rms:.2f}" + (f" ({each})" if each else "")))
    if "x" not in model.mesh.lateral_edges:
        return [*facts, ("Mesh", model.size_in_words)]
    from tellurix_engine.plotting.content.volumes import facts as of_a_volume

    return [*facts, *of_a_volume(model)]


def numbers(result: Result) -> Facts:
    """Return the misfit of each further model, and the figures behind the finding."""
    from tellurix_engine.plotting.plot_style import MODEL_TITLES, model_title

    summary = result.summary
    misfits = summary["rms"] if isinstance(summary["rms"], Mapping) else {}
    facts = [
        (model_title(name, result.settings), f"RMS {rms:.2f}")
        for name, rms in misfits.items()
        if name in MODEL_TITLES
    ]
    left_out = {
        "resolved": result.method == "design",  # There it is a share.
        "rms_limit": "threshold" in summary,  # The evidence decides, and not the RMS.
    }
    return facts + [
        (label, f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 1000 else plain(value))
        for key, label in _NUMBERS.items()
        if isinstance(value := summary.get(key), int | float) and not left_out.get(key)
    ]
