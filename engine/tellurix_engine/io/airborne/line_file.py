"""Airborne line files, XYZ or CSV: a row for each sounding, and two columns for each channel."""

import json
import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import NoReturn

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.errors import InputError
from tellurix_engine.io.airborne.columns import paired, proposed_channels, proposed_columns
from tellurix_engine.io.airborne.layout import Layout, cells_of, layout_of
from tellurix_engine.io.airborne.settings import (
    SCALINGS,
    Answers,
    Channel,
    LineFileSettings,
    Question,
    Role,
)
from tellurix_engine.io.airborne.soundings import MAX_SOUNDINGS, Numbers, table_of
from tellurix_engine.io.airborne.systems import OTHER, System, keywords_in, system_of
from tellurix_engine.io.checks.common import DOUBTED
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.prose import listing

_NO_ANSWERS = LineFileSettings()
_NEAR = 1.6
"""A ratio within this factor of a scaling's own supports it; the next scaling is 4 times away."""
_REACH = 1.5
"""Coplanar values are extrapolated by at most this factor in frequency."""


def recognises(text: str) -> bool:
    """Whether the headings name a channel."""
    layout = layout_of(text, _NO_ANSWERS)
    return layout is not None and bool(paired(layout.header.headings))


def fits(text: str, answers: Answers) -> bool:
    """Whether a text in no known format may be a line file, whose channels must be named."""
    return layout_of(text, answers) is not None


def read(
    text: str,
    fallback_name: str,
    answers: LineFileSettings = _NO_ANSWERS,
    systems: Sequence[System] = (),
    ask: list[Question] | None = None,
    file: str = "",
) -> Reading:
    """Return the soundings, and notes. If an answer is lacking, add to `ask` and raise."""
    layout = layout_of(text, answers)
    assert layout is not None
    keywords, notes = keywords_in(text), list[str]()
    if keywords.get("UNITFACTOR", [1.0]) != [1.0]:
        raise InputError("Its UNITFACTOR is not 1. Give the values in ppm, and set it to 1.")
    if text.count("\n") > MAX_SOUNDINGS + 1000:
        raise InputError(f"It has more than {MAX_SOUNDINGS:,} soundings. Split it by line.")
    headings = layout.header.headings
    columns = proposed_columns(headings) | answers.columns
    columns = {role: headings[layout.column(name)] for role, name in columns.items() if name}
    channels = _channels(layout, answers, [*filter(None, [system_of(keywords)]), *systems], notes)
    question = Question(file, "", headings, columns, tuple(channels))

    def stop(cause: str) -> NoReturn:
        if ask is not None:
            ask.append(replace(question, cause=cause))
        raise InputError(cause)

    if lacking := _lacking(columns, channels):
        stop(lacking)
    is_on_globe = {"latitude", "longitude"} <= columns.keys()
    unused = ("east", "north") if is_on_globe else ("latitude", "longitude")
    used: dict[str, str] = {role: name for role, name in columns.items() if role not in unused}
    notes.append("Columns: " + ", ".join(f"{role} is {name}" for role, name in used.items()) + ".")
    for at, channel in enumerate(channels):
        used |= {f"inphase{at}": channel.inphase, f"quadrature{at}": channel.quadrature}
    cells, marked = cells_of(text, layout, used, notes)
    numbers = Numbers(cells, [*keywords.get("DUMMY", []), answers.dummy], notes)
    values = _values(numbers, len(channels))

    is_coaxial = np.array([channel.coils == "coaxial" for channel in channels])
    if is_coaxial.any():
        likelier, evidence = likelier_scaling(channels, values)
        question = replace(question, coaxial=likelier, evidence=evidence)
        if answers.coaxial is None:
            stop(_scaling_question(likelier, evidence))
        notes.append(_scaling_note(answers.coaxial, likelier, evidence))
    if answers.confirm:
        stop("Confirm its columns and channels, under its name in the setting by_file.")
    if answers.coaxial == "omit":
        if is_coaxial.all():
            raise InputError("Every channel is coaxial, so none is left. Say how they are scaled.")
        channels, values = [c for c in channels if c.coils != "coaxial"], values[:, ~is_coaxial]
    elif answers.coaxial:
        values[:, is_coaxial] /= SCALINGS[answers.coaxial]
    lines = cells.columns.get("line") or marked or [""] * len(values)
    return table_of(numbers, lines, fallback_name, channels, values, notes), tuple(notes)


def _channels(
    layout: Layout, answers: Answers, systems: Sequence[System], notes: list[str]
) -> list[Channel]:
    headings = layout.header.headings
    if answers.channels:
        return [
            Channel(*given[:3], *(headings[layout.column(name)] for name in given[3:]))
            for given in answers.channels
        ]
    channels, system = proposed_channels(headings, systems)
    if system:
        notes.append(f"The frequencies and coils are those of {system.source}.")
    if others := [channel.inphase for channel in channels if channel.coils == OTHER]:
        notes.append(f"Left out {listing(others)}: only coplanar and coaxial pairs are computed.")
    return [
        replace(channel, separation_m=channel.separation_m or answers.separation_m)
        for channel in channels
        if channel.coils != OTHER
    ]


def _lacking(columns: dict[Role, str], channels: list[Channel]) -> str | None:
    """Return a message on what the file and the settings both leave out, or `None`."""
    if not channels:
        return (
            "It looks like an airborne line file, but no headings name its channels. Give them in "
            'the setting channels, as [[900, "coplanar", 8, "I900", "Q900"]]: frequency, coils, '
            "separation, and the in-phase and quadrature columns."
        )
    if not all(channel.frequency_hz and channel.coils for channel in channels):
        blanks = ("HZ", "coplanar or coaxial", "METRES", "", "")
        form = [[a or b for a, b in zip(astuple(c), blanks, strict=True)] for c in channels]
        return (
            "It does not say which coils its channels have. Give its system file (.stm) with it, "
            f"or complete the setting channels: {json.dumps(form, ensure_ascii=False)}."
        )
    if not all(channel.separation_m for channel in channels):
        return (
            "It does not say how far apart the coils are. Set separation_m, or channels if they "
            "differ, or give its system file (.stm) with it."
        )
    if "altitude" not in columns:
        return (
            "No heading names the height of the coils above the ground. Give it in the setting "
            'columns, as {"altitude": "HEADING"}.'
        )
    if not any(
        {*pair} <= columns.keys() for pair in (("east", "north"), ("latitude", "longitude"))
    ):
        return (
            'No headings name the positions. Give them in the setting columns, as {"east": '
            '"HEADING", "north": "HEADING"}, or as latitude and longitude.'
        )
    return None


def _values(numbers: Numbers, channels: int) -> ComplexArray:
    def side_by_side(part: str) -> FloatArray:
        return np.column_stack([numbers.of(f"{part}{at}") for at in range(channels)])

    values = side_by_side("inphase") + 1j * side_by_side("quadrature")
    return np.where(values == 0, math.nan, values)  # An exact zero marks a gap.


def _scaling_question(likelier: str | None, evidence: str) -> str:
    advice = f" So {likelier} is likelier." if likelier else " Ask whoever processed the data."
    return (
        "Say how its coaxial values are scaled: set coaxial to signed (as measured, negative), "
        f"positive (sign reversed), scaled (multiplied by −4) or omit. {evidence}{advice} On the "
        f"command line: --set coaxial={likelier or 'ANSWER'}."
    )


def _scaling_note(answer: str, likelier: str | None, evidence: str) -> str:
    if answer == "omit":
        return "The coaxial channels were left out, as asked."
    done = f"The coaxial values were taken as {answer}"
    if likelier in (None, answer):
        return f"{done}, and divided by {SCALINGS[answer]:g}."
    return f"{done}{DOUBTED}{likelier}. {evidence}"


def likelier_scaling(channels: Sequence[Channel], values: ComplexArray) -> tuple[str | None, str]:
    """Return the scaling that fits values [sounding][channel], if one does, and the evidence.

    Over layers a coaxial pair reads −¼ of a coplanar one of the same frequency and separation.
    """
    coils = np.array([channel.coils for channel in channels])
    log_hz = np.log([channel.frequency_hz or np.nan for channel in channels])
    values = values / np.array([channel.separation_m or np.nan for channel in channels]) ** 3
    flat = np.flatnonzero(coils == "coplanar")
    flat, ratios = flat[np.argsort(log_hz[flat])], []
    for at in np.flatnonzero(coils == "coaxial") if len(flat) else ():
        if abs(log_hz[at] - np.clip(log_hz[at], *log_hz[flat[[0, -1]]])) < np.log(_REACH):
            share = np.array(
                [np.interp(log_hz[at], log_hz[flat], one) for one in np.eye(len(flat))]
            )
            like = np.exp(np.log(values[:, flat[share > 0]]) @ share[share > 0])
            ratios += (values[:, at] / like).real.tolist()
    if not np.isfinite(ratios).any():
        own = values[:, coils == "coaxial"]
        if (own.imag < 0).sum() > (own.imag > 0).sum():
            return "signed", "The coaxial values are negative."
        return None, "No coplanar channel is near enough in frequency to compare them with."
    ratio = float(np.median(np.compress(np.isfinite(ratios), ratios)))
    evidence = (
        f"The coaxial values are {ratio:.2f} times those of a coplanar pair of the same frequency "
        "and separation; over layers signed gives −0.25, positive 0.25 and scaled 1."
    )
    fitting = (name for name, times in SCALINGS.items() if 1 / _NEAR < -4 * ratio / times < _NEAR)
    return next(fitting, None), evidence


FORMAT = Format("airborne line file", recognises, read, verbatim=True)
