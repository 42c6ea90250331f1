"""The summary in a few sentences, for a headline, a card or a caption."""

from collections.abc import Iterator, Sequence

from tellurix_engine.appraisal.base import POOR_FIT
from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.bounds.words import body_in_words, lengths
from tellurix_engine.appraisal.methods.overview.words.body import (
    has_depths,
    name_of,
    objections_of,
    rms_without,
    size_of,
    whereabouts,
)
from tellurix_engine.conventions import Json
from tellurix_engine.prose import count, listing, rounded

AT_THE_ERRORS = 1.1
_NEEDS = {
    "required": "require",
    "replaceable": "need something like",
    "not_required": "do not require",
}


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


def in_short(summary: Json) -> Iterator[str]:
    bodies = summary["bodies"]
    if not summary["tested"]:
        yield _untested(summary)
        return
    for body in bodies:
        yield verdict_of(body, summary.get("interim", False))
        if has_depths(body):
            yield body_in_words(body["bounds"])
    if any(body["verdict"] == "replaceable" for body in bodies):
        yield "A replaceable body is needed in some form, but not in just that place or shape."
    if not summary["bodies_found"]:
        yield "No body stands out."
    yield fit_in_short(summary)


def _untested(summary: Json) -> str:
    rms = summary["rms"]
    return f"The model does not fit its data (RMS {rms:.2f}), so nothing in it was tested."


def verdict_of(body: Json, is_interim: bool = False) -> str:
    where = whereabouts(body)
    named = f"{name_of(body)} ({where})" if where else name_of(body)
    if body["verdict"]:
        return f"{named} is {VERDICTS[body['verdict']]}."
    if body.get("forward"):
        yet = " yet" if is_interim else ""
        return f"{named} has no verdict{yet}; without it the RMS is {rms_without(body):.2f}."
    return f"{named} is {'not tested yet' if is_interim else 'untested'}."


def sketch_of(body: Json) -> str:
    """Say where a body lies and, unless it has ranges, what the model shows of it."""
    where = whereabouts(body)
    sentences = [f"It lies {where}."] if where else []
    if not has_depths(body):
        size = f" over {size_of(body['map'])}" if "map" in body else ""
        typical, around = rounded(body["resistivity"]), rounded(body["surroundings"])
        sentences.append(f"It is about {typical} Ωm{size}, in rock of {around} Ωm.")
    if body["verdict"] == "replaceable":
        sentences.append("The data need it in some form, but not in just this place or shape.")
    elif body["verdict"] == "not_required":
        sentences.append("It may be there, but an equally simple model fits without it.")
    elif not body["verdict"] and body.get("forward"):
        sentences.append(f"Without it the RMS is {rms_without(body):.2f}.")
    return " ".join(sentences)


def fit_in_short(summary: Json) -> str:
    """Say how well a tested model fits, how deep its data see, and whether any part failed."""
    rms, seen = summary["rms"], ""
    how = " poorly" if rms > POOR_FIT else " roughly" if rms > AT_THE_ERRORS else ""
    how = " as well as they allow" if how and summary.get("attained") else how
    if reach := summary["investigation"]:
        depth = f"about {lengths(reach['depth_m'][1:2])}"
        seen = f", and they see down to {'its foot' if reach['to_the_foot'] else depth}"
    words = f"The model fits its data{how} (RMS {rms:.2f}){seen}."
    failed = len(summary["failed"])
    return f"{words} {count(failed, 'part')} could not be done." if failed else words


def key_to_picture(summary: Json) -> str:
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
