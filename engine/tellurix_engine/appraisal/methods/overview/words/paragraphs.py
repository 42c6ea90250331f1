"""The summary in paragraphs: one on each body, on the fit, and on what the data see."""

from collections.abc import Iterable, Iterator

from tellurix_engine.appraisal.base import POOR_FIT
from tellurix_engine.appraisal.decomposition import caught_in_words
from tellurix_engine.appraisal.evidence.objections import weighed, who_objects
from tellurix_engine.appraisal.methods.bounds.words import body_in_words, lengths, resistivities
from tellurix_engine.appraisal.methods.overview.cautions import cautions
from tellurix_engine.appraisal.methods.overview.settings import OverviewSettings
from tellurix_engine.appraisal.methods.overview.words.body import (
    REACH,
    centre_of,
    compass_point,
    name_of,
    place_of,
    rms_without,
    size_of,
    span_of,
)
from tellurix_engine.appraisal.methods.overview.words.short import AT_THE_ERRORS, in_short
from tellurix_engine.conventions import Json
from tellurix_engine.earth.model import Model
from tellurix_engine.prose import count, listing, rounded

_TOO_CLOSE = 0.7
_STANDS_OUT = 1.5
"""A site that fits this many times worse than the whole, and than 1, is named."""
_UNBOUNDED = 1000
"""Bounds further apart than this factor span most rocks."""
_ELONGATED = 1.5


def tell(summary: Json, settings: OverviewSettings, model: Model) -> Json:
    """Return the `sentence`, the titled `paragraphs` and the `cautions` that go with them."""
    paragraphs: list[tuple[str, Iterable[str]]]
    paragraphs = [(name_of(body), _body(body)) for body in summary["bodies"]]
    paragraphs.append(("Other bodies" if summary["bodies"] else "Bodies", _rest(summary, settings)))
    paragraphs.append(("Fit", _fit(summary)))
    if summary["investigation"]:
        paragraphs.append(("Depth of investigation", _investigation(summary["investigation"])))
    if summary.get("decomposition"):
        paragraphs.append(("What the data resolve", _resolved(summary)))
    if summary["ensemble"]:
        paragraphs.append(("Other models", _ensemble(summary["ensemble"])))
    paragraphs += [(f"{each['part']}: not done", [each["reason"]]) for each in summary["failed"]]
    told = [{"title": title, "text": " ".join(sentences)} for title, sentences in paragraphs]
    return {
        "sentence": " ".join(in_short(summary)),
        "paragraphs": [paragraph for paragraph in told if paragraph["text"]],
        "cautions": list(cautions(summary, settings, model)),
    }


def ranges_of(body: Json) -> str:
    return f"{name_of(body)}: {bounds_of(body)}"


def _fit(summary: Json) -> Iterator[str]:
    rms, fit = summary["rms"], summary["fit"]
    data = f"the {fit['data']:,} data of {count(fit['sites'], 'site')}"
    if not summary["tested"]:
        yield (
            f"The model does not explain {data}: its RMS misfit is {rms:.2f}, where 1 is a fit to "
            "their errors. Nearly any model would do as well, so no body was tested, and none "
            "should be interpreted yet. Check the strike, the masks and the error floors, and "
            "invert further."
        )
    elif rms > POOR_FIT and summary["attained"]:
        yield (
            f"The model explains {data} as well as its inversion could without far more "
            f"structure. Its RMS misfit is {rms:.2f}, where 1 is a fit to their errors, and other "
            "models need only do as well."
        )
    elif rms > POOR_FIT:
        yield (
            f"The model explains {data} poorly: its RMS misfit is {rms:.2f}, where 1 is a fit to "
            "their errors. The tests scale the errors up to what no model explains, and so are "
            "lenient."
        )
    elif rms > AT_THE_ERRORS:
        yield f"The model explains {data} nearly to within their errors (RMS {rms:.2f})."
    else:
        yield f"The model explains {data} to within their errors (RMS {rms:.2f})."
    if rms < _TOO_CLOSE:
        yield "The errors are larger than the noise, so the tests scale them down to it."
    much = _STANDS_OUT * max(rms, 1.0)
    if len(modes := fit["by_mode"]) > 1:
        parts = listing(f"{value:.2f} for {mode}" for mode, value in modes.items())
        yield f"The misfit is {parts}."
    named = [f"{each['site']} ({each['rms']:.2f})" for each in fit["worst_sites"]]
    if poor := named[: sum(each["rms"] > much for each in fit["worst_sites"])]:
        yield f"The fit is clearly worse at {listing(poor)}, so trust the model less there."
    elif fit["sites"] > 1:
        yield f"No site fits much worse than the rest; the worst is {named[0]}."


def _investigation(reach: Json) -> Iterator[str]:
    least, middle, most = reach["depth_m"]
    if reach["to_the_foot"]:
        yield f"The data have a say down to the foot of the model, at {lengths([middle])}."
    else:
        varies = f" (from {lengths([least, most])} under the sites)" if most > least else ""
        yield (
            f"The data decide the model down to about {lengths([middle])}{varies}. Below that it "
            "owes more and more to the inversion's smoothing and starting guess."
        )
    yield (
        f"In all they fix about {rounded(reach['resolved'])} independent quantities in a model of "
        f"{count(reach['cells'], 'cell')}, so each body is a blurred picture."
    )


def _body(body: Json) -> Iterator[str]:
    top, bottom = body["z_m"]
    deep = f"at {lengths([top, bottom])} depth"
    if body["at_surface"]:
        deep = f"from the surface to {lengths([bottom])} depth"
    deep += " or more" if body["cut_off"] else ""
    place = place_of(body)
    sites, on_map = body["sites"], body.get("map")
    if on_map:
        under = listing(sites) if len(sites) <= 3 else count(len(sites), "site")
        place += f"about {centre_of(on_map)}, under {under or 'no site'}, "
    elif body["y_m"] and not body["whole_line"]:
        under = f"{sites[0]} to {sites[-1]}" if len(sites) > 2 else listing(sites)
        place += f"under {under}, " if sites else "under no site, "
    typical, extreme = rounded(body["resistivity"]), rounded(body["extreme"])
    core = f" and reaches {extreme} Ωm" if extreme != typical else ""
    yield (
        f"In this model it lies {place}{deep}. It is typically {typical} Ωm{core}, in "
        f"surroundings of about {rounded(body['surroundings'])} Ωm."
    )
    if on_map:
        yield _extent(on_map, body["kind"])
    if reach := body["investigated"]:
        yield f"It is {REACH[reach]} the depth of investigation."
    if body.get("forward"):
        yield _forward(body)
    if body["verdict"]:
        yield _verdict(body)
    if body["bounds"] and body["verdict"] != "not_required":
        yield bounds_of(body)


def _extent(on_map: Json, kind: str) -> str:
    words = f"It spans {size_of(on_map)}"
    if on_map["length_m"] > _ELONGATED * on_map["width_m"]:
        trend = on_map["trend_deg"]
        words += f", from {compass_point(trend + 180)} to {compass_point(trend)}"
    if kind == "conductor":
        words += f", and its median conductance is {rounded(on_map['conductance_s'])} S"
    return f"{words}."


def _forward(body: Json) -> str:
    words = f"Taken away with nothing else changed, it leaves an RMS of {rms_without(body):.2f}."
    if body["verdict"] == "required":  # The refit names its own.
        return words
    return f"{words} {who_objects(body['forward']['objections'])}".strip()


def _resolved(summary: Json) -> Iterator[str]:
    if resolved := summary.get("resolved"):
        yield f"They fix about {rounded(resolved)} independent quantities, so each body is blurred."
    yield caught_in_words(summary["decomposition"])


def _verdict(body: Json) -> str:
    test = body["test"]
    whole = ", and the larger body that it is a part of," if test["followed"] else ""
    without = f"with it{whole} replaced by {rounded(test['resistivity'])} Ωm"
    if body["verdict"] == "not_required":
        return (
            f"The data do not require it: {without}, an equally simple model fits "
            f"({weighed(test)}). It may be there, but these data are no evidence for it."
        )
    if body["verdict"] == "replaceable":
        at, (before, after) = test["largest_change_at_m"], test["largest_change_ohm_m"]
        place = f"{lengths([at['z']])} depth" if "z" in at else "that depth"
        if "x" in at:
            place += f", at x = {lengths([at['x']], 3)} and y = {lengths([at.get('y', 0)], 3)},"
        elif "y" in at:
            place += f", {lengths([at['y']], 3)} along the line,"
        return (
            f"The data need something like it, but do not fix its place or shape: {without}, a "
            f"model fits ({weighed(test)}) only by growing a new body at {place} from "
            f"{rounded(before)} to {rounded(after)} Ωm."
        )
    found = f"The data require it: {without}, no comparably simple model fits ({weighed(test)})."
    return f"{found} {who_objects(test['objections'])}".strip()


def bounds_of(body: Json) -> str:
    if "top_m" not in (ranges := body["bounds"]):
        return _extremes(body)
    if ranges["kind"]:
        return body_in_words(ranges)
    return f"The simplest model has no body here. The region allows {resistivities(ranges)}."


def _extremes(body: Json) -> str:
    free, fixed = body["bounds"], body["bounds"]["fixed"]
    said = (
        f"The region tested averages {rounded(free['base'])} Ωm. The data allow {span_of(fixed)} "
        f"Ωm if the rest of the model is right, and {span_of(free)} Ωm if that may change too"
    )
    if free["high"] > _UNBOUNDED * free["low"]:
        return f"{said}, which is hardly a bound at all."
    least, most = map(rounded, free["conductance_s"])
    if body["kind"] == "conductor":
        return f"{said} (a conductance of {least} to {most} S)."
    return f"{said}."


def _rest(summary: Json, settings: OverviewSettings) -> Iterator[str]:
    if not summary["bodies_found"]:
        yield (
            f"Nothing differs from its surroundings by a factor of {settings.contrast:g} or more, "
            "so there is no body to test. That does not rule out one that the data cannot see."
        )
    elif more := summary["bodies_found"] - len(summary["bodies"]):
        which = "less prominent " if summary["bodies"] else ""
        were = "body was" if more == 1 else "bodies were"
        yield f"{more} {which}{were} found and not tested."


def _ensemble(ensemble: Json) -> Iterator[str]:
    made = f"{count(ensemble['count'], 'model')} refitted under random assumptions"
    if not (accepted := ensemble["accepted"]):
        yield f"Of {made}, none could be brought to fit, so there is no spread to show."
        return
    yield f"Of {made}, {accepted} {'fits' if accepted == 1 else 'fit'} the data as well."
    if accepted > 1:
        within, below = ensemble["spread"], ensemble["spread_below"]
        deeper = ""
        if below is not None:
            deeper = f" above the depth of investigation, and of {rounded(10**below)} below it"
        yield (
            f"Among them the resistivity at a typical point varies by a factor of "
            f"{rounded(10**within)}{deeper}, so do not interpret a smaller contrast from one "
            "point to the next."
        )
