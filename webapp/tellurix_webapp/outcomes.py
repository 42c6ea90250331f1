"""What a run found, in the few words that a list has room for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from tellurix_db.records import RunRecord, RunState, SweepLine
from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.bounds import words
from tellurix_engine.conventions import Json
from tellurix_engine.earth.regions import extent
from tellurix_engine.plotting.plot_style import drawn
from tellurix_engine.prose import count, listing
from tellurix_engine.runs.registry import METHODS

_GOOD, _DOUBTFUL, _BAD, _NEUTRAL = "fits", "replaceable", "misses", ""
"""The styles of badges."""
_GOOD_RMS = 1.2
"""Above this, an inversion that reached its target is not shown as a good fit."""


@dataclass(frozen=True)
class Outcome:
    badge: str
    detail: str
    tone: str = _NEUTRAL


def method_title(name: str) -> str:
    """Return a method's title. A catalogue may hold runs of an addition that is not loaded."""
    return METHODS[name].title if name in METHODS else name.replace("_", " ").capitalize()


def outcome_of(run: RunRecord | SweepLine) -> Outcome:
    if isinstance(run, SweepLine):
        return _sweep(run)
    if run.state == RunState.QUEUED:
        return Outcome("queued", f"Number {run.queue_position} in the queue")
    opening = (run.error or run.message).partition(". ")[0].rstrip(".")
    if run.state != RunState.FINISHED:
        detail = "" if run.state == RunState.CANCELLED else opening
        return Outcome("not computed" if run.held else run.state, detail, run.state)
    # A summary from another release, or from an addition, may lack what is looked for.
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        usual = _inversion if run.kind == "inversion" else None
        if describe := _BY_METHOD.get(run.method, usual):
            return describe(run.summary or {}, run.settings)
    has_fit = run.kind == "inversion" and run.rms is not None
    return Outcome(f"RMS {run.rms:.2f}" if has_fit else "finished", opening)


def _sweep(line: SweepLine) -> Outcome:
    done = f"{line.finished} of {count(line.runs, 'run')} finished"
    if line.unfinished:
        return Outcome(RunState.RUNNING, done, RunState.RUNNING)
    if line.least_rms is None or line.most_rms is None:
        return Outcome("no result", done)
    ends = dict.fromkeys(f"{rms:.2f}" for rms in (line.least_rms, line.most_rms))
    return Outcome(f"RMS {' to '.join(ends)}", done)


def _fit(summary: Json, detail: str, tone: str = _NEUTRAL) -> Outcome:
    return Outcome(f"RMS {summary['rms']:.2f}", detail, tone)


def _inversion(summary: Json, _: Json) -> Outcome:
    target = summary["target_rms"]
    if not summary["converged"]:
        is_above = summary["rms"] > target
        detail = f"Above its target of {target:.3g}" if is_above else "Stopped before it settled"
        return _fit(summary, detail, _DOUBTFUL)
    tone = _GOOD if summary["rms"] <= _GOOD_RMS else _NEUTRAL
    if summary.get("attainable_rms"):
        return _fit(summary, "Reached the target chosen for it", tone)
    if summary["stop_reason"] == "settled":
        return _fit(summary, "Settled at its given weight")
    return _fit(summary, f"Reached its target of {target:.3g}", tone)


def _layered(summary: Json, _: Json) -> Outcome:
    return _fit(summary, f"The best {count(summary['layers'], 'layer')}")


def _stitched(summary: Json, _: Json) -> Outcome:
    detail = f"{count(len(summary['sites']), 'site')}, each on its own layers"
    return _fit(summary, detail, _GOOD if summary["converged"] else _DOUBTFUL)


def _imported(summary: Json, _: Json) -> Outcome:
    claimed = summary["claimed_rms"]
    detail = f"It came with RMS {claimed:.2f}" if claimed else "No misfit came with it"
    return _fit(summary, detail, _DOUBTFUL if summary["agrees"] is False else _NEUTRAL)


def _feature(summary: Json, settings: Json) -> Outcome:
    what = (summary.get("kind") or "feature").capitalize()
    if settings.get("trial") == "isotropic":
        what = "Anisotropy"
    if region := drawn(settings["region"]):
        how = "that the region cuts at" if summary.get("body") else "within"
        what += f" {how} {words.lengths(extent(region)['z'])} depth"
    verdict = (summary.get("body") or summary)["verdict"]  # As its page, it leads with the whole.
    return Outcome(VERDICTS.get(verdict, "no verdict"), what, verdict or _NEUTRAL)


def _bounds(summary: Json, _: Json) -> Outcome:
    if summary["quantity"] == "ratio":
        return Outcome(words.ratios(summary), "Greatest over least resistivity")
    has_top = summary.get("kind") and any(at is not None for at in summary["top_m"])
    detail = f"Top at {words.depths(summary['top_m'])}" if has_top else "The region's resistivity"
    return Outcome(words.resistivities(summary), detail)


def _overview(summary: Json, _: Json) -> Outcome:
    if not (bodies := summary["bodies"]):
        return Outcome("no bodies", "Nothing stands out in the model")
    by_verdict: dict[str, list[str]] = {}
    for body in bodies:
        by_verdict.setdefault(VERDICTS.get(body["verdict"], "untested"), []).append(body["label"])
    detail = ". ".join(f"{key.capitalize()}: {listing(them)}" for key, them in by_verdict.items())
    if [*by_verdict] == ["untested"]:
        return Outcome("no verdicts", detail)
    required = len(by_verdict.get("required", ()))
    return Outcome(
        f"{required} of {len(bodies)} required", detail, "required" if required else _NEUTRAL
    )


def _ensemble(summary: Json, _: Json) -> Outcome:
    badge = f"{summary['accepted']} of {summary['count']} fit"
    detail = f"Each with RMS up to {summary['rms_limit']:.2f}"
    return Outcome(badge, detail, _GOOD if summary["accepted"] else _BAD)


def _resolution(summary: Json, _: Json) -> Outcome:
    detail = f"Independent values, from {summary['data']:,} data"
    return Outcome(f"{summary['resolved']:,.0f} resolved", detail)


def _spectrum(summary: Json, _: Json) -> Outcome:
    seen = sum(value > 1 for value in summary["singular_values"])
    return Outcome(f"{seen:,} seen", f"Of the model's {summary['parameters']:,} patterns")


def _depth(summary: Json, _: Json) -> Outcome:
    is_refitted = "refitted_open" in summary
    depth_m, is_open = (summary["refitted_" * is_refitted + key] for key in ("depth_m", "open"))
    detail = "How deep " + ("structure must reach" if is_refitted else "the data sense the model")
    if is_open or depth_m is None:
        return Outcome("no depth needed" if is_open else "to the last layer", detail)
    return Outcome(f"to {words.lengths([depth_m])}", detail)


def _recovery(summary: Json, _: Json) -> Outcome:
    what = "checkerboard" if summary["pattern"] == "checkerboard" else "test pattern"
    return Outcome(f"{summary['recovered_share']:.0%} came back", f"Of the {what}")


def _robustness(summary: Json, _: Json) -> Outcome:
    made = [row["bodies"][0] for row in summary["choices"] if not row["reason"]]
    body, seen = summary["bodies"][0], sum(entry["present"] for entry in made)
    detail = f"Other inversions that show {body['kind']} {body['label']}"
    return Outcome(
        f"{seen} of {len(made)} agree", detail, _GOOD if 0 < seen == len(made) else _DOUBTFUL
    )


def _tradeoff(summary: Json, _: Json) -> Outcome:
    base = {each["name"]: each for each in summary["derived"]}["depth1"]
    ends = [None if base[f"{end}_open"] else base[end] for end in ("min", "max")]
    return Outcome(words.depths(ends), f"Base of the first of {summary['layers']} layers")


def _design(summary: Json, _: Json) -> Outcome:
    detail = "By the survey as it stands"
    if sites := summary["sites"]:
        detail = f"{sites[-1]['resolved']:.0%} with {count(len(sites), 'new site')}"
    return Outcome(f"{summary['resolved']:.0%} resolved", detail)


def _trial(summary: Json, _: Json) -> Outcome:
    detail = f"RMS {summary['rms']['trial']:.2f} with the edits alone"
    if "refitted" in summary["rms"]:
        is_good, badges = summary["allowed"], ("ruled out", "allowed")
    else:
        is_good, badges = summary["fits"], ("does not fit", "fits")
    return Outcome(badges[is_good], detail, _GOOD if is_good else _BAD)


_BY_METHOD: dict[str, Callable[[Json, Json], Outcome]] = {
    "layered": _layered,
    "stitched": _stitched,
    "imported": _imported,
    "feature": _feature,
    "bounds": _bounds,
    "overview": _overview,
    "ensemble": _ensemble,
    "resolution": _resolution,
    "spectrum": _spectrum,
    "depth": _depth,
    "recovery": _recovery,
    "robustness": _robustness,
    "tradeoff": _tradeoff,
    "design": _design,
    "trial": _trial,
}
"""Each takes a run's summary and its settings."""
