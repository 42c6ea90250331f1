"""Phrases about one body: its name, its place and its size."""

from collections.abc import Sequence

import numpy as np

from tellurix_engine.appraisal.methods.bounds.words import lengths
from tellurix_engine.conventions import Json
from tellurix_engine.prose import rounded, unit_for

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
REACH = {"yes": "within", "partly": "partly below", "no": "below"}


def name_of(body: Json) -> str:
    return f"{body['kind'].capitalize()} {body['label']}"


def objections_of(body: Json) -> Json | None:
    """Return the data that object to the refit without a required body, or to another's removal."""
    if body["verdict"] == "required":
        return dict(body["test"]["objections"])
    return (body.get("forward") or {}).get("objections")


def has_depths(body: Json) -> bool:
    """Whether the data need the body, and its ranges say how deep it lies."""
    return bool(body["verdict"] != "not_required" and (body["bounds"] or {}).get("kind"))


def rms_without(body: Json) -> float:
    rms = body["forward"]["rms"]
    return float(rms["trial"] if isinstance(rms, dict) else rms)


def whereabouts(body: Json) -> str:
    place = place_of(body)
    return place.removesuffix(", ") if has_depths(body) else place + _depths_seen(body)


def place_of(body: Json) -> str:
    """Say where a body lies, ready for its depth to follow. A layer has no place."""
    if on_map := body.get("map"):
        bearing = on_map["bearing_deg"]
        return f"in the {'centre' if bearing is None else compass_point(bearing)}, "
    if body["whole_line"]:
        return "along the whole line, "
    return f"{along_line(body['y_m'])} along the line, " if body["y_m"] else ""


def _depths_seen(body: Json) -> str:
    """Say how deep a body lies, and claim no base for it that the data do not see."""
    if body["investigated"] == "partly":
        top = "the surface" if body["at_surface"] else lengths(body["z_m"][:1])
        return f"from {top} down to below what the data see"
    deep = f"{lengths(body['z_m'])} deep" + (" or more" if body["cut_off"] else "")
    return deep + (", below what the data see" if body["investigated"] == "no" else "")


def along_line(metres: Sequence[float] | None) -> str:
    """Write a body's ends to about a tenth of its width, wherever the line has its origin."""
    if not metres:
        return ""
    digits = 1 - int(np.floor(np.log10(metres[1] - metres[0])))
    return lengths([round(at, digits) for at in metres], 8)


def centre_of(on_map: Json) -> str:
    """Write a body's centre to about a tenth of its width."""
    if on_map["latitude"] is None:
        digits = 1 - int(np.floor(np.log10(on_map["width_m"])))
        x, y = (lengths([round(at, digits)], 8) for at in on_map["centre_m"])
        return f"x = {x}, y = {y}"
    digits = max(1, int(np.ceil(np.log10(1e6 / on_map["width_m"]))))
    sides = zip((on_map["latitude"], on_map["longitude"]), ("NS", "EW"), strict=True)
    return " ".join(f"{abs(at):.{digits}f}°{letters[at < 0]}" for at, letters in sides)


def size_of(on_map: Json) -> str:
    unit = unit_for(on_map["length_m"])
    sides = (rounded(on_map[side] / unit.metres) for side in ("length_m", "width_m"))
    return f"{' × '.join(sides)} {unit.name}"


def compass_point(azimuth_deg: float) -> str:
    return _POINTS[round(azimuth_deg / 45) % 8]


def span_of(ends: Json) -> str:
    return " to ".join(
        rounded(ends[end]) + (" (open)" if ends["open"][end] else "") for end in ("low", "high")
    )
