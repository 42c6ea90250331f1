"""The report: results with their figures, settings and sources, as one HTML file."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from jinja2 import Environment

from tellurix_engine import __version__
from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods import robustness
from tellurix_engine.appraisal.methods.overview import words as overview_words
from tellurix_engine.appraisal.stored import earlier_rule
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.data.preparation.steps import rows_of, steps_in
from tellurix_engine.earth.meshing.terrain import Terrain
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import extent
from tellurix_engine.prose import count, listing
from tellurix_engine.results import distortion_table as distortion
from tellurix_engine.results.layer_tables import layer_tables
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import Settings

Facts = Sequence[tuple[str, str]]
"""Labels with their values. One that has no value is not shown."""

_LONGEST_VALUE = 400
_MOST_NUMBERS = 8
_SCALE = 0.75
"""Figures are shown at this share of their size, so that their text matches the page's."""
_CAPTIONS = {
    "model.png": "Resistivity, with the true misfit of each model shown.",
    "anisotropy.png": "The anisotropy. MT resolves the top row best.",
    "fit.png": "The data, as points, and the model's response, as lines.",
    "convergence.png": "The misfit after each iteration.",
    "choices.png": "The model from each choice, with the regions tested.",
    "spread.png": "How far the models of the ensemble differ. Dark cells are the least certain.",
}
_VOLUME_CAPTIONS = {
    "slices.png": "Resistivity, layer by layer. The dots are the sites.",
    "fit.png": "The misfit at each site, inside the outline of the part that is shown.",
    "misfit.png": "The misfit at each site and period. Grey marks where there are no data.",
    "objections.png": "The data that object to the removal of the outlined region: the change in "
    "χ², the sum of the squares of residual / error. Red fits worse.",
    "changes.png": "What the tests changed, in three cuts through the outlined region.",
}
_LEADING = ("bodies.png", "objections.png")
"""The figures that come before the model."""
_SHOWN_ELSEWHERE = ("rms_by_mode", "tested")
"""Keys of a summary that are left out of the table of numbers."""
_UNITS = {"_ohm_m": "Ωm", "_m": "m", "_deg": "°"}


@dataclass(frozen=True)
class Chapter:
    """One result in a report."""

    title: str
    result: Result
    record: Facts = ()
    """Who made it, when and from what."""
    remarks: str = ""
    """Its author's notes."""


def report(chapters: Sequence[Chapter], sources: Facts, notices: Sequence[str] = ()) -> bytes:
    """Return a page that has no script and asks for no other file. The first chapter names it.

    `sources` say where the first chapter's data came from.
    """
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    shown: set[bytes] = set()
    page = environment.from_string(template).render(
        chapters=[_template_values(chapter, shown, chapters[0]) for chapter in chapters],
        sources=sources,
        notices=notices,
        version=__version__,
        today=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )
    return page.encode(errors="replace")


def chosen(settings: type[Settings], values: Mapping[str, Any]) -> str:
    """Return, in words, the settings that are not at their defaults."""
    rows = _settings(settings, values)
    return "; ".join(f"{title}: {value}" for title, _, value, changed in rows if changed)


def _template_values(chapter: Chapter, shown: set[bytes], first: Chapter) -> Json:
    result, method = chapter.result, METHODS[chapter.result.method]
    layers = layer_tables(result.model, {}).get("layers.csv")
    told = () if chapter is first else _fitted(first.result)
    return {
        "title": chapter.title,
        "method": method,
        "sentence": result.sentence,
        "verdict": _verdict(result.summary),
        "notes": (*earlier_rule(result.method, result.settings), *_assumed(result), *result.notes),
        "choices": robustness.table(result.summary) if result.method == "robustness" else None,
        "preparation": rows_of(steps_in(result.summary)),
        "overview": _overview(result) if result.method == "overview" else None,
        "remarks": chapter.remarks,
        "figures": list(_figures(result, shown, has_fit=_has_own_fit(chapter, first))),
        "record": [*chapter.record, *(fact for fact in _fitted(result) if fact not in told)],
        "numbers": list(_numbers(result.summary)),
        "layers": layers and [[_words(cell) for cell in row] for row in layers.rows],
        "distortion": (
            distortion.HEADS,
            distortion.distortion_rows(result.summary),
            distortion.ABOUT,
        ),
        "settings": list(_settings(method.settings, result.settings)),
    }


def _verdict(summary: Json) -> str:
    """Return the verdict: that of the whole body, if the region is part of one."""
    if whole := (summary.get("body") or {}).get("verdict"):
        return f"the whole body is {VERDICTS[whole]}"
    return VERDICTS.get(summary.get("verdict") or "", "")


def _assumed(result: Result) -> list[str]:
    """Return what the result assumes, unless its cautions already say so."""
    assumes = result.summary.get("assumes")
    return [assumes] if assumes and "cautions" not in result.summary else []


def _overview(result: Result) -> Json:
    heads, rows = overview_words.table(result.summary)
    told = {name: result.summary[name] for name in ("paragraphs", "cautions")}
    return told | {"heads": heads, "rows": rows}


def _has_own_fit(chapter: Chapter, first: Chapter) -> bool:
    """Whether this is the first chapter, or its misfit differs from the first's."""
    return chapter is first or abs(chapter.result.rms - first.result.rms) > 1e-4


def _figures(result: Result, shown: set[bytes], has_fit: bool) -> Iterator[tuple[str, str, int]]:
    """Yield the caption, address and width of each figure that has not been shown yet."""
    from tellurix_engine.plotting.content.overview import MAP_KEY
    from tellurix_engine.plotting.figures import figures  # Matplotlib is slow to load.
    from tellurix_engine.plotting.sheets.fit import caption, sheets_of

    sheets = {f"{name}.png": caption(result, name) for name in sheets_of(result)}
    captions = {**_model_in_words(result.model)[1], **sheets}
    if result.method == "overview":
        captions |= {"model.png": overview_words.key(result.summary), "bodies.png": MAP_KEY}
    for name, png in sorted(figures(result), key=lambda pair: pair[0] not in _LEADING):
        if png not in shown and (has_fit or name not in ("fit.png", "misfit.png")):
            shown.add(png)
            address = "data:image/png;base64," + base64.b64encode(png).decode()
            yield captions.get(name, ""), address, round(_SCALE * int.from_bytes(png[16:20]))


def _fitted(result: Result) -> Facts:
    data, waves = result.observed, result.observed.magnetotelluric
    facts = [
        ("Sites", f"{len(data.sites)}: {listing((site.name for site in data.sites), 60)}"),
        ("Data fitted", f"{count(len(data.real_row), 'number')}, of {listing(data.component, 12)}"),
    ]
    if len(waves):
        facts.append(("Periods", f"{waves.period_s.min():.4g} to {waves.period_s.max():.4g} s"))
    if len(waves) == len(data) and not result.summary.get("planned"):
        by_mode = misfit_by_mode(data, result.predicted())
        facts.append(("RMS by mode", ", ".join(f"{k} {v.rms:.2f}" for k, v in by_mode.items())))
    return [*facts, *_model_in_words(result.model)[0]]


def _model_in_words(model: Model) -> tuple[Facts, Mapping[str, str]]:
    """Return the facts of a model's mesh, and the captions of its figures."""
    if not model.is_volume:
        return [("Mesh", model.size_in_words)], _CAPTIONS
    from tellurix_engine.plotting.content.volumes import facts

    return facts(model), _CAPTIONS | _VOLUME_CAPTIONS


def _numbers(summary: Json) -> Iterator[tuple[str, str]]:
    """Yield what a summary holds besides its sentences and its long lists."""
    for name, value in summary.items():
        parts = list(value.values()) if isinstance(value, Mapping) else value
        parts = parts if isinstance(parts, list | tuple) else [parts]
        is_flat = not any(isinstance(part, Mapping | list | tuple | None) for part in parts)
        is_prose = any(isinstance(part, str) and " " in part for part in parts)
        if (
            is_flat
            and not is_prose
            and 0 < len(parts) <= _MOST_NUMBERS
            and name not in _SHOWN_ELSEWHERE
        ):
            suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
            label = name.removesuffix(suffix).replace("_", " ").capitalize()
            label = label.replace("Rms", "RMS").replace(" rms", " RMS")
            yield label, f"{_words(value, 4)} {_UNITS.get(suffix, '')}".replace("_", " ").strip()


def _settings(
    settings: type[Settings], values: Mapping[str, Any]
) -> Iterator[tuple[str, str, str, bool]]:
    """Yield each setting's title, name and value, and whether that differs from the default."""
    for info in settings.describe():
        if info.name not in values:  # The setting is newer than the run.
            continue
        value = values[info.name]
        words = info.word_for_blank(value)
        if value not in (None, [], {}, ""):
            words = f"{_words(value, 10)} {info.unit}".strip()
            words = Terrain.in_words(value) if info.name == "terrain" else words
        if len(words) > _LONGEST_VALUE:
            words = f"{words[:_LONGEST_VALUE]}… ({len(value):,} in all)"
        yield info.title, info.name, words, value != info.default and bool(value or info.default)


def _words(value: Any, digits: int = 5) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{float(f'{value:.{digits}g}'):.12g}"
    if isinstance(value, Mapping) and "boxes" in value:
        spans = (
            f"{axis} {low:.0f} to {high:.0f}" for axis, (low, high) in extent(dict(value)).items()
        )
        return f"Boxes ({len(value['boxes']):,}) within {', '.join(spans)}"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_words(part, digits)}" for name, part in value.items())
    if isinstance(value, list | tuple):
        if any(isinstance(part, Mapping | list | tuple) for part in value):
            return json.dumps(value, ensure_ascii=False)
        return ", ".join(_words(part, digits) for part in value)
    return "" if value is None else str(value)
