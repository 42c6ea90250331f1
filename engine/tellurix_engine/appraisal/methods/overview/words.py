"""The summary in sentences and as a table, for a reader who knows rocks and not inversion."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tellurix_engine.appraisal.base import POOR_FIT
from tellurix_engine.appraisal.decomposition import caught_in_words
from tellurix_engine.appraisal.evidence.objections import VERDICTS, weighed, who_objects
from tellurix_engine.appraisal.methods.bounds.words import (
    body_in_words,
    conductances,
    depths,
    lengths,
    resistivities,
    rounded,
)
from tellurix_engine.appraisal.methods.overview.cautions import cautions
from tellurix_engine.appraisal.methods.overview.settings import OverviewSettings
from tellurix_engine.conventions import Json
from tellurix_engine.earth.model import Model
from tellurix_engine.prose import count, listing, unit_for

_TOO_CLOSE, _AT_THE_ERRORS = 0.7, 1.1
_STANDS_OUT = 1.5
"""A site that fits this many times worse than the whole, and than 1, is named."""
_UNBOUNDED = 1000
"""Bounds further apart than this factor span most rocks."""
_OF_THE_IMAGE = (
    "Depth",
    "Conductance (S)",
    "Typical (Ωm)",
    "Around it (Ωm)",
    "Depth of investigation",
)
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_ELONGATED = 1.5
_NEEDS = {
    "required": "require",
    "replaceable": "need something like",
    "not_required": "do not require",
}
_REACH = {"yes": "within", "partly": "partly below", "no": "below"}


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
        "sentence": " ".join(_in_short(summary)),
        "paragraphs": [paragraph for paragraph in told if paragraph["text"]],
        "cautions": list(cautions(summary, settings, model)),
    }


def name_of(body: Json) -> str:
    return f"{body['kind'].capitalize()} {body['label']}"


def headline(summary: Json) -> str:
    """Say in one short sentence which bodies the data require."""
    bodies = summary["bodies"]
    if not summary["tested"]:
        return _untested(summary)
    if not bodies:
        return "No body was tested." if summary["bodies_found"] else "No body stands out."
    clauses = [
        f"{verb} {_named(own)}"
        for verdict, verb in _NEEDS.items()
        if (own := [body for body in bodies if body["verdict"] == verdict])
    ]
    parts = []
    if clauses:
        last = ", but " if clauses[-1].startswith("do not") else ", and "
        parts.append("the data " + last.join(filter(None, [", ".join(clauses[:-1]), clauses[-1]])))
    if left := [body for body in bodies if not body["verdict"]]:
        yet = " yet" if summary.get("interim") else ""
        parts.append(f"{_named(left)} {'has' if len(left) == 1 else 'have'} no verdict{yet}")
    words = "; ".join(parts)
    return f"{words[0].upper()}{words[1:]}."


def _named(bodies: Sequence[Json]) -> str:
    """Return "conductors A and C and resistor B"."""
    kinds: dict[str, list[str]] = {}
    for body in bodies:
        kinds.setdefault(body["kind"], []).append(body["label"])
    return " and ".join(
        f"{kind}{'s' * (len(own) > 1)} {listing(own)}" for kind, own in kinds.items()
    )


def sketch_of(body: Json) -> str:
    """Say where a body lies and, unless it has ranges, what the model shows of it."""
    where = _where(body)
    sentences = [f"It lies {where}."] if where else []
    if not _has_depths(body):
        size = f" over {_size(body['map'])}" if "map" in body else ""
        typical, around = rounded(body["resistivity"]), rounded(body["surroundings"])
        sentences.append(f"It is about {typical} Ωm{size}, in rock of {around} Ωm.")
    if body["verdict"] == "replaceable":
        sentences.append("The data need it in some form, but not in just this place or shape.")
    elif body["verdict"] == "not_required":
        sentences.append("It may be there, but an equally simple model fits without it.")
    elif not body["verdict"] and body.get("forward"):
        sentences.append(f"Without it the RMS is {_rms_without(body):.2f}.")
    return " ".join(sentences)


def objections_of(body: Json) -> Json | None:
    """Return the data that object to the refit without a required body, or to another's removal."""
    if body["verdict"] == "required":
        return dict(body["test"]["objections"])
    return (body.get("forward") or {}).get("objections")


def key(summary: Json) -> str:
    """Explain the lines on the picture of the model."""
    sentences = []
    if any("map" in body for body in summary["bodies"]):
        sentences.append(
            "Each row cuts one body where it is widest, along the thin dashed lines. Solid lines "
            "are the bodies, and the white line is the wider region tested."
        )
        if any(map(objections_of, summary["bodies"])):
            sentences.append("Rings mark the sites that object most to its removal.")
        if summary["investigation"]:
            sentences.append("The dotted line is the depth of investigation.")
        return " ".join(sentences)
    if any(body["verdict"] or body["bounds"] for body in summary["bodies"]):
        sentences.append("Solid lines are the bodies, and dashed lines the wider regions tested.")
    elif summary["bodies"]:
        sentences.append("Solid lines are the bodies.")
    if summary["investigation"]:
        sentences.append(
            "The model is faded below the dotted line, which is the depth of investigation."
        )
    return " ".join(sentences)


def table(summary: Json) -> tuple[list[str], list[list[str]]]:
    """Return the heads, and a row for each body. A column that none can fill is left out."""
    is_interim = summary.get("interim")
    rows = [
        {
            "Body": name_of(body),
            **_place_cells(body),
            "Depth": lengths(body["z_m"]) + (" or more" if body["cut_off"] else ""),
            "Typical (Ωm)": rounded(body["resistivity"]),
            "Around it (Ωm)": rounded(body["surroundings"]),
            "Depth of investigation": _REACH.get(body["investigated"], ""),
            "RMS without it": f"{_rms_without(body):.2f}" if body.get("forward") else "",
            "Verdict": VERDICTS.get(body["verdict"], "not yet" if is_interim else "not tested"),
            "Evidence": f"{test['evidence']:,.0f}"
            if "evidence" in (test := body["test"] or {})
            else "",
            "Sites that object": _objectors(body) if "map" in body else "",
            **_range_cells(body),
        }
        for body in summary["bodies"]
    ]
    heads = list(dict.fromkeys(head for row in rows for head in row))
    heads = [head for head in heads if any(row.get(head) for row in rows)]
    if "Top" in heads:  # The ranges say more than the smooth image does.
        heads = [head for head in heads if head not in _OF_THE_IMAGE]
    return heads, [[row.get(head, "") for head in heads] for row in rows]


def _place_cells(body: Json) -> dict[str, str]:
    if not (on_map := body.get("map")):
        return {"Along the line": "all of it" if body["whole_line"] else _along(body["y_m"])}
    is_conductor = body["kind"] == "conductor"
    return {
        "Centre": _centre(on_map),
        "Size": _size(on_map).replace(" ", "\N{NO-BREAK SPACE}", 2),
        "Conductance (S)": rounded(on_map["conductance_s"]) if is_conductor else "",
    }


def _objectors(body: Json) -> str:
    sites = (objections_of(body) or {}).get("sites", ())
    return ", ".join(each["site"] for each in sites[:3])


def _rms_without(body: Json) -> float:
    rms = body["forward"]["rms"]
    return float(rms["trial"] if isinstance(rms, dict) else rms)


def _centre(on_map: Json) -> str:
    """Write a body's centre to about a tenth of its width."""
    if on_map["latitude"] is None:
        digits = 1 - int(np.floor(np.log10(on_map["width_m"])))
        x, y = (lengths([round(at, digits)], 8) for at in on_map["centre_m"])
        return f"x = {x}, y = {y}"
    digits = max(1, int(np.ceil(np.log10(1e6 / on_map["width_m"]))))
    sides = zip((on_map["latitude"], on_map["longitude"]), ("NS", "EW"), strict=True)
    return " ".join(f"{abs(at):.{digits}f}°{letters[at < 0]}" for at, letters in sides)


def _size(on_map: Json) -> str:
    unit = unit_for(on_map["length_m"])
    sides = (rounded(on_map[side] / unit.metres) for side in ("length_m", "width_m"))
    return f"{' × '.join(sides)} {unit.name}"


def _point(azimuth_deg: float) -> str:
    return _POINTS[round(azimuth_deg / 45) % 8]


def _range_cells(body: Json) -> dict[str, str]:
    if not (ranges := body["bounds"]):
        return {}
    if "top_m" not in ranges:
        return {
            "Mean of the region tested (Ωm)": rounded(ranges["base"]),
            "Bounds on that mean (Ωm)": _span(ranges),
            "With the rest fixed (Ωm)": _span(ranges["fixed"]),
        }
    return {
        "Top": depths(ranges["top_m"]),
        "Base": depths(ranges["base_m"]),
        "Conductance": conductances(ranges) if body["kind"] == "conductor" else "",
        "Bulk, with its blur": resistivities(ranges),
    }


def verdict_of(body: Json, is_interim: bool = False) -> str:
    where = _where(body)
    named = f"{name_of(body)} ({where})" if where else name_of(body)
    if body["verdict"]:
        return f"{named} is {VERDICTS[body['verdict']]}."
    if body.get("forward"):
        yet = " yet" if is_interim else ""
        return f"{named} has no verdict{yet}; without it the RMS is {_rms_without(body):.2f}."
    return f"{named} is {'not tested yet' if is_interim else 'untested'}."


def ranges_of(body: Json) -> str:
    return f"{name_of(body)}: {_bounds(body)}"


def _has_depths(body: Json) -> bool:
    """Whether the data need the body, and its ranges say how deep it lies."""
    return bool(body["verdict"] != "not_required" and (body["bounds"] or {}).get("kind"))


def _where(body: Json) -> str:
    place = _place(body)
    return place.removesuffix(", ") if _has_depths(body) else place + _depths_seen(body)


def _place(body: Json) -> str:
    """Say where a body lies, ready for its depth to follow. A layer has no place."""
    if on_map := body.get("map"):
        bearing = on_map["bearing_deg"]
        return f"in the {'centre' if bearing is None else _point(bearing)}, "
    if body["whole_line"]:
        return "along the whole line, "
    return f"{_along(body['y_m'])} along the line, " if body["y_m"] else ""


def _along(metres: Sequence[float] | None) -> str:
    """Write a body's ends to about a tenth of its width, wherever the line has its origin."""
    if not metres:
        return ""
    digits = 1 - int(np.floor(np.log10(metres[1] - metres[0])))
    return lengths([round(at, digits) for at in metres], 8)


def _span(ends: Json) -> str:
    return " to ".join(
        rounded(ends[end]) + (" (open)" if ends["open"][end] else "") for end in ("low", "high")
    )


def _untested(summary: Json) -> str:
    rms = summary["rms"]
    return f"The model does not fit its data (RMS {rms:.2f}), so nothing in it was tested."


def _in_short(summary: Json) -> Iterator[str]:
    bodies = summary["bodies"]
    if not summary["tested"]:
        yield _untested(summary)
        return
    for body in bodies:
        yield verdict_of(body, summary.get("interim", False))
        if _has_depths(body):
            yield body_in_words(body["bounds"])
    if any(body["verdict"] == "replaceable" for body in bodies):
        yield "A replaceable body is needed in some form, but not in just that place or shape."
    if not summary["bodies_found"]:
        yield "No body stands out."
    yield fit_in_short(summary)


def fit_in_short(summary: Json) -> str:
    """Say how well a tested model fits, how deep its data see, and whether any part failed."""
    rms, seen = summary["rms"], ""
    how = " poorly" if rms > POOR_FIT else " roughly" if rms > _AT_THE_ERRORS else ""
    how = " as well as they allow" if how and summary.get("attained") else how
    if reach := summary["investigation"]:
        depth = f"about {lengths(reach['depth_m'][1:2])}"
        seen = f", and they see down to {'its foot' if reach['to_the_foot'] else depth}"
    words = f"The model fits its data{how} (RMS {rms:.2f}){seen}."
    failed = len(summary["failed"])
    return f"{words} {count(failed, 'part')} could not be done." if failed else words


def _depths_seen(body: Json) -> str:
    """Say how deep a body lies, and claim no base for it that the data do not see."""
    if body["investigated"] == "partly":
        top = "the surface" if body["at_surface"] else lengths(body["z_m"][:1])
        return f"from {top} down to below what the data see"
    deep = f"{lengths(body['z_m'])} deep" + (" or more" if body["cut_off"] else "")
    return deep + (", below what the data see" if body["investigated"] == "no" else "")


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
    elif rms > _AT_THE_ERRORS:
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
    place = _place(body)
    sites, on_map = body["sites"], body.get("map")
    if on_map:
        under = listing(sites) if len(sites) <= 3 else count(len(sites), "site")
        place += f"about {_centre(on_map)}, under {under or 'no site'}, "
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
        yield f"It is {_REACH[reach]} the depth of investigation."
    if body.get("forward"):
        yield _forward(body)
    if body["verdict"]:
        yield _verdict(body)
    if body["bounds"] and body["verdict"] != "not_required":
        yield _bounds(body)


def _extent(on_map: Json, kind: str) -> str:
    words = f"It spans {_size(on_map)}"
    if on_map["length_m"] > _ELONGATED * on_map["width_m"]:
        words += f", from {_point(on_map['trend_deg'] + 180)} to {_point(on_map['trend_deg'])}"
    if kind == "conductor":
        words += f", and its median conductance is {rounded(on_map['conductance_s'])} S"
    return f"{words}."


def _forward(body: Json) -> str:
    words = f"Taken away with nothing else changed, it leaves an RMS of {_rms_without(body):.2f}."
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


def _bounds(body: Json) -> str:
    if "top_m" not in (ranges := body["bounds"]):
        return _extremes(body)
    if ranges["kind"]:
        return body_in_words(ranges)
    return f"The simplest model has no body here. The region allows {resistivities(ranges)}."


def _extremes(body: Json) -> str:
    free, fixed = body["bounds"], body["bounds"]["fixed"]
    said = (
        f"The region tested averages {rounded(free['base'])} Ωm. The data allow {_span(fixed)} Ωm "
        f"if the rest of the model is right, and {_span(free)} Ωm if that may change too"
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
