"""Each object's HTML view for a notebook. The template escapes every text."""

import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, singledispatch
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, Template

from tellurix_engine.core.method import Method, Result
from tellurix_engine.data.diagnostics.diagnosis import Diagnosis
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import COILS, DataTable, Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.notebook.groups import Methods, Reading, Sweep
from tellurix_engine.prose import count, length, listing, plain
from tellurix_engine.shown import brief_fields

Rows = Collection[Sequence[object]]
_STRIKE_SOURCES = {"user": "as given", "file": "as in the file", "model": "that of the model"}


@dataclass(frozen=True)
class Card:
    title: str
    sentences: Sequence[str] = ()
    rows: Rows = ()
    folded: Mapping[str, Rows] = field(default_factory=dict)
    """Further tables by title, which open on a click."""
    heads: Sequence[str] = ()


def of(thing: object) -> str:
    return _template().render(card=_card(thing))


@cache
def _template() -> Template:
    source = Path(__file__).with_name("card.html").read_text("utf-8")
    return Environment(autoescape=True).from_string(source)


@singledispatch
def _card(thing: object) -> Card:
    return Card(type(thing).__name__, rows=brief_fields(thing).items())


@_card.register
def _mesh(mesh: Mesh) -> Card:
    return Card(f"Mesh of {mesh.size_in_words}", rows=_axes(mesh).items())


@_card.register
def _model(model: Model) -> Card:
    values = model.resistivity_ohm_m[model.is_earth]
    facts = {"Resistivity": _span(values, "Ωm"), **_axes(model.mesh), **_place(model.frame)}
    if air := model.is_earth.size - values.size:
        facts["Air"] = count(air, "cell")
    if model.background:
        facts["Background"] = model.background.size_in_words
    title = f"{'Anisotropic model' if model.is_anisotropic else 'Model'} of {model.size_in_words}"
    return Card(title, rows=facts.items())


@_card.register
def _table(data: DataTable) -> Card:
    return Card(f"Data of {data.size_in_words}", rows=_data_facts(data).items())


@_card.register
def _profile(profile: Profile) -> Card:
    facts = {"Length": length(profile.length_m)}
    if profile.line_azimuth_deg is not None:
        facts["Line"] = f"towards {profile.line_azimuth_deg:.1f}°"
    if profile.strike_deg is not None:
        source = _STRIKE_SOURCES.get(profile.strike_source, "chosen by Tellurix")
        facts["Strike"] = f"{profile.strike_deg:.1f}°, {source}"
    facts |= _data_facts(profile.data) | {"Masked": count(profile.masked_count, "row")}
    title = f"Profile of {profile.data.size_in_words}"
    return Card(title, profile.warnings, facts.items(), {"Notes": _numbered(profile.notes)})


@_card.register
def _diagnosis(diagnosis: Diagnosis) -> Card:
    title = f"Diagnosis of {count(len(diagnosis.profile.data.sites), 'site')}"
    return Card(title, diagnosis.sentences, [("Tables", ", ".join(diagnosis.tables))])


@_card.register
def _result(result: Result) -> Card:
    facts = {
        "Misfit": f"RMS {result.rms:.2f}",
        "Data": result.observed.size_in_words,
        "Model": result.model.size_in_words,
        "Other models": listing(name for name in result.models if name != "model"),
        "Grids": listing(result.grids),
    }
    if result.members:
        accepted = sum(member.accepted for member in result.members)
        facts["Members"] = f"{accepted} accepted of {len(result.members)}"
    folded = {
        "Notes": _numbered(result.notes),
        "Summary": _values(result.summary),
        "Settings": _values(result.settings),
    }
    rows = [row for row in facts.items() if row[1]]
    return Card(f"Result of {result.method}", [result.sentence], rows, folded)


@_card.register
def _reading(reading: Reading) -> Card:
    facts = {
        "Misfit": "RMS " + _span([member.rms for member in reading.members]),
        "Median spread": f"{np.nanmedian(reading.spread()):.2f} decades, from 5% to 95%",
    }
    return Card(f"Reading of {count(len(reading.members), 'member')}", rows=facts.items())


@_card.register
def _sweep(sweep: Sweep) -> Card:
    rows = [(label, f"{result.rms:.2f}", result.sentence) for label, result in sweep.items()]
    return Card(f"Sweep of {count(len(sweep), 'run')}", rows=rows, heads=("Run", "RMS", "Outcome"))


@_card.register(Method)
def _method(method: Method[Any]) -> Card:
    usual, advanced = (
        [
            (info.name, "required" if info.required else _short(info.default), info.unit, info.help)
            for info in method.settings.describe()
            if info.advanced == is_advanced
        ]
        for is_advanced in (False, True)
    )
    heads, folded = ("Setting", "Default", "Unit", "Meaning"), {"Advanced settings": advanced}
    return Card(f"{method.name}: {method.title}", [method.purpose], usual, folded, heads)


@_card.register
def _methods(methods: Methods) -> Card:
    rows = [(name, method.kind, method.purpose) for name, method in methods.items()]
    return Card("Methods", rows=rows, heads=("Name", "Kind", "Purpose"))


def _data_facts(data: DataTable) -> dict[str, str]:
    if not len(data):
        return {}
    facts = {
        "Sites": listing(site.name for site in data.sites),
        "Components": ", ".join(np.unique(data.component)),
    }
    if len(waves := data.magnetotelluric):
        facts["Periods"] = _span(waves.period_s, "s")
        facts["Azimuth of x"] = _span(waves.rotation_deg.round(1) + 0.0) + "°"
    if (is_flown := data.has(*COILS)).any():
        facts["Frequencies"] = _span(1 / data.period_s[is_flown], "Hz")
    if len(dc := data.direct_current):
        facts["AB/2"] = _span(dc.extra["ab2_m"], "m")
    return facts


def _axes(mesh: Mesh) -> dict[str, str]:
    return {
        axis: f"{length(edges[0], edges[-1])}, in cells of "
        + " to ".join(dict.fromkeys(length(at) for at in np.sort(np.diff(edges))[[0, -1]]))
        for axis, edges in (mesh.lateral_edges | {"z": mesh.z_edges_m}).items()
    }


def _place(frame: Frame | None) -> dict[str, str]:
    if frame is None:
        return {}
    where = f"latitude {frame.latitude:.4f}°, longitude {frame.longitude:.4f}°"
    return {"Place": f"{where}, with x towards {frame.strike_deg:.1f}°"}


def _span(values: Any, unit: str = "") -> str:
    ends = dict.fromkeys(plain(end) for end in (np.min(values), np.max(values)))
    return f"{' to '.join(ends)} {unit}".strip()


def _numbered(notes: Iterable[str]) -> Rows:
    return list(enumerate(notes, start=1))


def _values(values: Mapping[str, Any]) -> Rows:
    return [(name, _short(value)) for name, value in values.items()]


def _short(value: object) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else str(value)
    return textwrap.shorten(text[:400], 160, placeholder=" …")
