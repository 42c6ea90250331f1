"""The settings reference, from the settings classes: for `tellurix methods`, and for the docs.

`python -m tellurix.reference` prints docs/reference/settings.md.
"""

import json
import re
import textwrap
from functools import cache
from typing import Any

from tellurix_engine.appraisal.base import AppraisalSettings, MisfitSettings
from tellurix_engine.appraisal.evidence.optimum import EvidenceSettings
from tellurix_engine.appraisal.methods.overview.settings import BodySettings
from tellurix_engine.appraisal.nullspace import CutSettings
from tellurix_engine.core.constraints import ConstraintSettings
from tellurix_engine.core.method import Method
from tellurix_engine.core.settings import AccuracySettings, PhysicsSettings
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings, LevelSettings
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.editing import EditSettings
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings, VolumeSettings
from tellurix_engine.inversion.layers.settings import LayerSettings
from tellurix_engine.inversion.settings import InversionSettings, SmoothingSettings, WeightSettings
from tellurix_engine.io.airborne.settings import LineFileSettings
from tellurix_engine.io.models.found import SliceSettings
from tellurix_engine.prose import listing
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import SettingInfo, Settings
from tellurix_webapp.manual_pages import OF_METHODS

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "Data and errors": (FitSettings,),
    "Forward solver": (PhysicsSettings,),
    "Limits and locks": (ConstraintSettings,),
    "Target and iterations": (InversionSettings, AccuracySettings),
    "Mesh": (MeshSettings,),
    "Relief and edits": (ReliefSettings, EditSettings),
    "Smoothing": (SmoothingSettings,),
    "Weight of structure": (WeightSettings,),
    "Anisotropy": (AnisotropySettings,),
    "Fixed anisotropy": (LevelSettings,),
    "3-D mesh": (VolumeSettings,),
    "3-D solver": (BasisSettings,),
    "Layers": (LayerSettings,),
    "Misfit of the base model": (MisfitSettings,),
    "What counts as fitting": (AppraisalSettings,),
    "Evidence": (EvidenceSettings,),
    "Nullspace": (CutSettings,),
    "Bodies": (BodySettings,),
}
"""The classes that the page states once, by heading. Any other setting is listed by its method."""
_OF_INPUTS: dict[str, type[Settings]] = {
    "The profile": ProfileSettings,
    "Airborne line files": LineFileSettings,
    "A given 3-D model": SliceSettings,
}
_INTRODUCTION = """\
# Settings

Every setting has a label, which the pages show, and a key, which you give as `--set KEY=VALUE` at
the command line or as a keyword in Python. Where the default is *automatic*, the meaning says what
Tellurix chooses.

A method has a few settings of its own, and shares the rest with other methods in
[groups](#groups-that-methods-share). The settings of [the profile](#the-profile), such as the
strike and the masks, go with any method. `tellurix methods NAME` prints one method's settings in
full.

<!-- Do not edit: this page is the output of `python -m tellurix.reference`. -->"""


def index() -> str:
    """List the methods."""
    lines = [f"{m.name:10} {m.kind:10} {m.purpose}" for m in METHODS.values()]
    return "\n".join([*lines, "", "`tellurix methods NAME` lists a method's settings."])


def of_method(method: Method[Any]) -> str:
    """List a method's settings as plain text."""
    lines = [f"{method.name}: {method.title}", method.purpose]
    if page := OF_METHODS.get(method.name):
        lines.append(f"The manual describes it at manual/{page}.")
    own = method.settings.describe()
    for heading, infos in {
        "Settings, given as --set KEY=VALUE": [info for info in own if not info.advanced],
        "Advanced": [info for info in own if info.advanced],
        **{title: kind.describe() for title, kind in _OF_INPUTS.items()},
    }.items():
        lines += ["", f"{heading}:"]
        for info in infos:
            values = ", ".join(filter(None, [_allowed(info), info.unit]))
            allowed = f"  ({values})" if values else ""
            lines.append(f"  {info.name} = {_default(info)}{allowed}")
            lines += textwrap.wrap(info.help, 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def markdown() -> str:
    """Return the page of all settings, on which each group is stated once."""
    parts = [_INTRODUCTION]
    for kind in ("inversion", "appraisal"):
        parts.append(f"## {kind.title()}s")
        parts += [_method_section(method) for method in METHODS.values() if method.kind == kind]
    parts.append("## Groups that methods share")
    parts += [f"### {title}\n\n{_table(_settings_of(title))}" for title in _GROUPS]
    parts.append("## Settings of the data and of given models")
    parts += [f"### {title}\n\n{_table(kind.describe())}" for title, kind in _OF_INPUTS.items()]
    return "\n\n".join(parts)


def _method_section(method: Method[Any]) -> str:
    """Name the method's groups, and list the settings that no group states as it has them."""
    classes = (method.settings, *method.settings.groups().values())
    groups = [
        title
        for title, needed in _GROUPS.items()
        if all(any(issubclass(held, kind) for held in classes) for kind in needed)
    ]
    shared = {info.name: info for title in groups for info in _settings_of(title)}
    own = [info for info in method.settings.describe() if info != shared.get(info.name)]
    label = method.title
    if page := OF_METHODS.get(method.name):
        label = f"[{label}](../{page.replace('.html', '.md')})"
    links = [f"[{title}](#{title.lower().replace(' ', '-')})" for title in groups]
    parts = [f"### `{method.name}`", f"{label}. {method.purpose}"]
    parts.append(f"It has these groups: {'; '.join(links)}.")
    if own:
        parts.append(_table(own))
    if changed := [f"`{info.name}`" for info in own if info.name in shared]:
        parts.append(f"It differs from its groups in {listing(changed)}, as this table shows.")
    if in_3d := [f"`{key}={_plain(value)}`" for key, value in method.for_volumes.items()]:
        parts.append(f"In 3-D it defaults to {listing(in_3d)}.")
    return "\n\n".join(parts)


@cache
def _settings_of(group: str) -> list[SettingInfo]:
    """Return a group's settings, without those that its classes inherit from other groups."""
    others = {kind for kinds in _GROUPS.values() for kind in kinds} - set(_GROUPS[group])
    infos = []
    for kind in _GROUPS[group]:
        parents = [*kind.groups().values(), *(other for other in others if issubclass(kind, other))]
        inherited = {name for parent in parents for name in parent.fields()}
        infos += [info for info in kind.describe() if info.name not in inherited]
    return infos


def _table(infos: list[SettingInfo]) -> str:
    lines = ["| Key and label | Default | Meaning |", "| --- | --- | --- |"]
    for info in infos:
        default = f"`{_plain(info.default)}`"
        if info.required or info.default in (None, [], {}, ""):
            default = "*required*" if info.required else f"*{info.word_for_blank(info.default)}*"
        unit = f" ({info.unit})" if info.unit else ""
        meaning = info.help + (f" Allowed: {_allowed(info)}." if _allowed(info) else "")
        meaning = re.sub(r"([|*])", r"\\\1", meaning)
        lines.append(f"| `{info.name}`<br>{info.title}{unit} | {default} | {meaning} |")
    return "\n".join(lines)


def _plain(value: Any) -> str:
    """Write a value as `--set` takes it."""
    return value if isinstance(value, str) else json.dumps(value)


def _default(info: SettingInfo) -> str:
    if info.required:
        return "required"
    return "automatic" if info.default is None else json.dumps(info.default)


def _allowed(info: SettingInfo) -> str:
    choices = info.schema.get("items", info.schema).get("enum", ())
    bounds = [f"{sign} {info.schema[key]:g}" for key, sign in _BOUNDS.items() if key in info.schema]
    return ", ".join([*choices, *bounds])


if __name__ == "__main__":
    print(markdown())
