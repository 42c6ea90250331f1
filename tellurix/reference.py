"""The settings reference, from the settings classes: for `tellurix methods`, and for the docs.

`python -m tellurix.reference` prints docs/reference/settings.md.
"""

import json
import textwrap
from typing import Any

from tellurix_engine.core.method import Method
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.airborne.settings import LineFileSettings
from tellurix_engine.io.models.found import SliceSettings
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import SettingInfo

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def index() -> str:
    """List the methods."""
    lines = [f"{m.name:10} {m.kind:10} {m.purpose}" for m in METHODS.values()]
    return "\n".join([*lines, "", "`tellurix methods NAME` lists a method's settings."])


def of_method(method: Method[Any]) -> str:
    """List a method's settings as plain text."""
    lines = [f"{method.name}: {method.title}", method.purpose]
    own = method.settings.describe()
    for heading, infos in {
        "Settings, given as --set KEY=VALUE": [info for info in own if not info.advanced],
        "Advanced": [info for info in own if info.advanced],
        "The profile": ProfileSettings.describe(),
        "Airborne line files": LineFileSettings.describe(),
        "A given 3-D model": SliceSettings.describe(),
    }.items():
        lines += ["", f"{heading}:"]
        for info in infos:
            allowed = f"  ({_allowed(info)})" if _allowed(info) else ""
            lines.append(f"  {info.name} = {_default(info)}{allowed}")
            lines += textwrap.wrap(info.help, 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def markdown() -> str:
    """Return the page of all settings."""
    lines = [
        "# Settings",
        "",
        "Give a setting in the web form, as `--set KEY=VALUE`, or as a keyword in Python. Where",
        "the default is *automatic*, the description says what is chosen. This page is the output",
        "of `python -m tellurix.reference`.",
    ]
    sections = {f"`{name}`": method.settings for name, method in METHODS.items()}
    sections |= {"The profile": ProfileSettings, "Airborne line files": LineFileSettings}
    sections["A given 3-D model"] = SliceSettings
    for heading, settings in sections.items():
        lines += ["", f"## {heading}", "", "| setting | default | values | description |"]
        lines.append("| --- | --- | --- | --- |")
        for info in settings.describe():
            cells = [f"`{info.name}`", _default(info), _allowed(info), info.help]
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


def _default(info: SettingInfo) -> str:
    if info.required:
        return "required"
    return "automatic" if info.default is None else json.dumps(info.default)


def _allowed(info: SettingInfo) -> str:
    choices = info.schema.get("items", info.schema).get("enum", ())
    bounds = [f"{sign} {info.schema[key]:g}" for key, sign in _BOUNDS.items() if key in info.schema]
    return ", ".join(filter(None, [*choices, *bounds, info.unit]))


if __name__ == "__main__":
    print(markdown())
