"""The engine's messages in the words of the pages: labels for keys, and the units on show.

The engine names a setting by its key, as the command line, Python and the API need. `labelled`
puts the field's label in its place, and says where the field is if this page lacks it.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

import panel as pn

from tellurix_engine.data.preparation.steps import TITLES
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.prose import KILOMETRES, Unit
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import Settings

S = TypeVar("S", bound=Settings)
_CHOICES = {
    "": "automatic",
    "auto": "automatic",
    "chi2": "χ²",
    "fields_1d": "1-D fields",
    "fields_2d": "2-D fields",
    "gradient_support": "gradient support",
    "total_variation": "total variation",
    "weighted_norm": "weighted norm",
    "l_curve": "L-curve",
    "gcv": "GCV",
    "low_rank": "low rank",
    "sldm": "SLDM",
    "flight_line": "flight line",
    "finite_volume": "finite volumes",
    "integral_equation": "integral equation",
    "occam": "Occam",
    "nlcg": "NLCG",
}
"""The values that are not shown as they are stored."""
_WITHOUT_FIELD = {
    "exclude_sites": "the list of sites left out",
    "masked_bands": "the masked bands",
    "merge_sites": "the list of merged sites",
    "positions_m": "the table of positions",
}
"""Settings that a page fills through other controls, and what to call them."""
_REWRITES = (
    (r", or in the setting positions, as \{.*?\}", ""),
    (r" \((?:exclude_sites|min_period_s|candidates_m)\)| with exclude_sites", ""),
    (r" Outside the browser, [^.]*\.", ""),
    (r"masked or masked_bands", "the list of masks on the Data page"),
    (r"Set volume to true", "Choose “3-D: a volume” on the Invert page"),
    (r"set planned to true", "start from the Plan page"),
    (r"put gain in skip_steps", f"leave out the preparation's step “{TITLES['gain']}”"),
    (r"\bmax_iterations=0\b", "max_iterations set to 0"),
)
"""Advice that only a script can follow, and what a page says in its place."""
_SHOWN_IN_KM = "corridor_width_m"
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_TYPED = r"""(?<!\w)'[^']*'(?!\w)|"[^"]*"|“[^”]*”"""
"""What is in quotes was typed, or is a label already."""
_WORD = re.compile(
    rf"{_TYPED}|(?P<lead>\b(?:(?:[Tt]he )?[Ss]ettings?|[Ss]et|[Rr]aise|Leave|(?:the )?method) )?"
    r"(?<![\w/.=-])(?P<key>(?!the\b)[a-z]\w*)(?![\w/=-]|\.\w)"
    r"(?P<tail> to true\b| to false\b)?"
)
_BEFORE_KEY = re.compile(r" set to | (?:and|or) [a-z]+_")
_JOINS = (", ", " and ", " or ")


@dataclass
class _Field:
    label: str
    is_tick: bool
    pages: list[str] = field(default_factory=list)


@cache
def _fields() -> dict[str, _Field]:
    """Return the field of every setting, by its key."""
    held: list[tuple[str, type[Settings]]] = [("invert", METHODS["occam"].settings)]
    for method in METHODS.values():
        page = "invert" if method.kind == "inversion" else "appraise"
        held.append(("sounding" if method.earth == "layers" else page, method.settings))
    held += [("plan", METHODS["design"].settings), ("figure", FigureSettings)]
    held += [("data", ProfileSettings), ("data", FloorSettings)]
    found: dict[str, _Field] = {}
    for page, settings in held:
        for key, info in settings.fields().items():
            own = found.setdefault(key, _Field(info.title or key, info.annotation is bool))
            if page not in own.pages:
                own.pages.append(page)
    return found


def choice_label(value: str) -> str:
    """Return what a list shows for one of a setting's choices."""
    return _CHOICES.get(value, value)


def keys_in(message: str) -> set[str]:
    """Return the keys of the settings that a message names."""
    return {found["key"] for found, is_key in _words(message, _fields()) if is_key}


def _words(message: str, keys: Collection[str]) -> Iterator[tuple[re.Match[str], bool]]:
    """Yield each word outside quotes, and whether it is a key.

    A key such as `limits` is also a plain word. It counts after "set" or "setting", before
    "set to", or in a list with other keys.
    """
    end = None
    for found in _WORD.finditer(message):
        if key := found["key"]:
            is_led = bool(found["lead"]) and "method" not in found["lead"]
            follows = end is not None and message[end : found.start()] in _JOINS
            is_noun = message.endswith("the ", 0, found.start())
            leads = not is_noun and _BEFORE_KEY.match(message, found.end())
            is_key = key in keys and ("_" in key or is_led or follows or bool(leads))
            end = found.end() if is_key and (is_led or follows) else end
            yield found, is_key


def labelled(
    message: str, labels: Mapping[str, str] | None = None, lacking: Collection[str] = ()
) -> str:
    """Return a message with settings, their values and methods called as the pages call them.

    `labels` are those of the form at hand, and `lacking` the keys that it has no field for.
    """
    words, own = str(message), labels or {}
    for pattern, instead in _REWRITES:
        words = re.sub(pattern, instead, words)
    words = re.sub(rf"(?<=Setting {_SHOWN_IN_KM} cannot be ).*?(?=\.(?: |$))", _in_km, words)
    here, parts, end, placed = _present_page(), [], 0, set()
    every = [*_words(words, _fields().keys() | own.keys())]
    is_about_settings = bool(own) or any(is_key for _, is_key in every)
    for found, is_key in every if is_about_settings else ():
        lead, key, tail = (part or "" for part in found.group("lead", "key", "tail"))
        if is_key:
            known = _fields().get(key) or _Field(own[key], False)
            label = _WITHOUT_FIELD.get(key) or f"“{own.get(key, known.label)}”"
            is_at_hand = key in own and key not in lacking
            page = None if is_at_hand else _page_with(known, here, key in lacking)
            if page and page not in placed:
                placed.add(page)
                label += f" (on the {page.title()} page)"
            if known.is_tick and lead.lower() == "set " and tail in (" to true", " to false"):
                verb = "tick " if tail == " to true" else "untick "
                lead, tail = verb.capitalize() if lead.istitle() else verb, ""
            said = ("" if "etting" in lead else lead) + label + tail
            said = said[0].upper() + said[1:] if lead[:1].isupper() else said
        elif "method" in lead and key in METHODS:
            said = f"{lead}“{METHODS[key].title}”{tail}"
        else:
            said = lead + choice_label(key) + tail
        parts += [words[end : found.start()], said]
        end = found.end()
    words = "".join([*parts, words[end:]])
    return message if words == message else words  # A message may carry a link.


def parse_fields(kind: type[S], values: Mapping[str, object]) -> S:
    """Parse fields that no method has. A refusal calls them by their own titles."""
    try:
        return kind.parse(values)
    except InputError as error:
        titles = {info.name: info.title for info in kind.describe()}
        raise InputError(labelled(str(error), titles)) from None


def _present_page() -> str:
    return (pn.state.app_url or "").strip("/")


def _page_with(known: _Field, here: str, is_lacking: bool) -> str | None:
    """Return the page to send the user to. A run's page leads back to its own form."""
    if not here or (here in known.pages and not is_lacking):
        return None
    others = [page for page in known.pages if page != here]
    return None if here == "run" and len(others) > 1 else next(iter(others), None)


def _in_km(found: re.Match[str]) -> str:
    return re.sub(_NUMBER, lambda metres: f"{float(metres[0].replace(',', '')) / 1e3:g}", found[0])


@contextmanager
def lengths_in(depth_unit: Unit) -> Iterator[None]:
    """Give a refusal's places in kilometres, if the picture does. Fields in metres keep them."""
    try:
        yield
    except InputError as error:
        message = str(error)
        if depth_unit == KILOMETRES and not any(key.endswith("_m") for key in keys_in(message)):
            places = rf"(?<![\w.])(?:{_NUMBER} to )?{_NUMBER} m\b(?![²³/])"
            message = re.sub(places, lambda found: f"{_in_km(found)[:-1]}km", message)
        raise InputError(message) from None
