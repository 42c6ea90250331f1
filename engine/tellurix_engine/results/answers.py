"""Each result's answer in one plain sentence, with which its page and its report begin."""

import re
from collections.abc import Callable

import numpy as np

from tellurix_engine.appraisal.methods.bounds.words import headline, lengths
from tellurix_engine.appraisal.methods.design.method import place_of
from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.appraisal.methods.recovery.method import RECOVERED, reversed_row
from tellurix_engine.appraisal.methods.tradeoff.words import fixed_quantities
from tellurix_engine.core.method import Result
from tellurix_engine.prose import count, listing, rounded


def answer(result: Result) -> str:
    """Return the answer. Unless its method has one of its own, that is the first sentence."""
    own = _ANSWERS.get(result.method)
    return (own and own(result)) or sentences(result.sentence)[0]


def sentences(words: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z])", words)


def _ensemble(result: Result) -> str:
    accepted, region = result.summary["accepted"], result.settings["region"]
    made = count(len(result.members), "other model")
    if not accepted:
        return f"Of {made}, none fits the data."
    said = f"Of {made}, {accepted} {'fits' if accepted == 1 else 'fit'} the data"
    if accepted == 1 or not region:
        return f"{said}."
    spread = np.nanmedian(result.arrays["spread"][cells_within(region, result.model.mesh)])
    return f"{said}; a typical cell in the outline varies by a factor of {rounded(10**spread)}."


def _resolution(result: Result) -> str:
    if "doi_index" in result.grids:
        return ""
    return (
        f"The data fix about {rounded(result.summary['resolved'])} independent quantities in a "
        f"model of {count(result.summary['cells'], 'cell')}."
    )


def _spectrum(result: Result) -> str:
    summary = result.summary
    return (
        f"The data see {summary['cuts']['unit']['rank']:,} patterns in the model's "
        f"{count(summary['parameters'], 'cell')}, and leave the rest free."
    )


def _depth(result: Result) -> str:
    summary = result.summary
    is_refitted = "refitted_depth_m" in summary
    depth_m, is_open = (summary["refitted_" * is_refitted + key] for key in ("depth_m", "open"))
    data = "In the outlined columns, the data" if result.settings["region"] else "The data"
    if is_refitted and depth_m is None:
        return f"{data} need structure down to the model's last layer."
    if not depth_m or is_open:
        return ""
    if is_refitted:
        return f"{data} need structure down to {lengths([depth_m])}, and none below that."
    return f"{data} sense this model down to {lengths([depth_m])}."


def _trial(result: Result) -> str:
    if (allowed := result.summary.get("allowed")) is None:
        return ""
    if allowed:
        return "The data allow these edits: a comparably simple model fits with them."
    return "The data rule these edits out: no comparably simple model fits with them."


def _recovery(result: Result) -> str:
    summary = result.summary
    noun, nouns = ("row", "rows") if summary["pattern"] == "checkerboard" else ("body", "bodies")
    parts = summary["parts"]
    unsmeared = parts[: reversed_row(summary)]
    found = [str(at) for at, part in enumerate(unsmeared, 1) if part["share"] >= RECOVERED]
    if len(parts) == 1:
        share = f"{max(parts[0]['share'], 0):.0%} of its contrast comes back"
        return f"The survey would {'find' if found else 'miss'} this {noun}: {share}."
    every = f"the {len(parts)} {nouns}" + (" of the checkerboard" if noun == "row" else "")
    if len(found) in (0, len(parts)):
        return f"The survey would find {'each' if found else 'none'} of {every}."
    which = f"{nouns if found[1:] else noun} {listing(found)}"
    return f"Of {every}, the survey would find only {which}."


def _robustness(result: Result) -> str:
    made = [row for row in result.summary["choices"] if not row["reason"]]
    shown = [
        f"{body['kind']} {body['label']} appears in "
        f"{sum(row['bodies'][at]['present'] for row in made)}"
        for at, body in enumerate(result.summary["bodies"])
    ]
    if not (made and shown):
        return ""
    return f"Of {count(len(made), 'model')} made with other choices, {listing(shown)}."


def _design(result: Result) -> str:
    summary = result.summary
    said = f"The survey resolves {summary['resolved']:.0%} of the target"
    if not (sites := summary["sites"]):
        return f"{said}."
    *x, y = (lengths([at], 3) for at in place_of(sites[0]))
    place = f"x = {x[0]}, y = {y}" if x else y
    return f"{said}, and the best next site, at {place}, adds {rounded(100 * sites[0]['gain'])}%."


def _layered(result: Result) -> str:
    summary = result.summary
    if not (summary.get("proposed_layers") and summary["converged"]):
        return ""
    layers, enough = summary["layers"], summary["proposed_layers"]
    said = f"The best {layers}-layer model has RMS {result.rms:.2f}"
    if enough == layers:
        return f"{said}, and more layers add little."
    return f"{said}, but the data ask for {count(enough, 'layer')}."


def _tradeoff(result: Result) -> str:
    fixed = listing(fixed_quantities(result.summary), 5) or "no property of these layers closely"
    return f"The data{' and the pegs' if result.settings['pegs'] else ''} fix {fixed}."


_ANSWERS: dict[str, Callable[[Result], str]] = {
    "bounds": lambda result: headline(result.summary),
    "ensemble": _ensemble,
    "resolution": _resolution,
    "spectrum": _spectrum,
    "depth": _depth,
    "trial": _trial,
    "recovery": _recovery,
    "robustness": _robustness,
    "design": _design,
    "layered": _layered,
    "tradeoff": _tradeoff,
}
