"""The settings that each public function takes as keywords, and their list in `help`."""

import textwrap
from collections.abc import Mapping
from functools import cache
from inspect import Parameter, Signature, cleandoc, signature
from typing import Any

from pydantic.fields import FieldInfo

from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.inversion.methods import imported
from tellurix_engine.io.airborne.settings import LineFileSettings
from tellurix_engine.io.models.export_settings import ExportSettings
from tellurix_engine.io.models.found import SliceSettings
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import Settings

Kinds = Mapping[str, type[Settings]]
"""Settings classes, by a method's name or by a heading."""

_PROFILE: Kinds = {"the profile": ProfileSettings}
_READING: Kinds = {"reading airborne line files": LineFileSettings}
_SLICE: Kinds = {"a given 3-D model": SliceSettings}
_OF_A_RUN = {**_PROFILE, **_READING, **_SLICE}
_INVERSIONS, _APPRAISALS = (
    {name: method.settings for name, method in METHODS.items() if method.kind == kind}
    for kind in ("inversion", "appraisal")
)

KEYWORDS: Mapping[str, Kinds] = {
    "appraise": _APPRAISALS | _OF_A_RUN,
    "export": {"the file": ExportSettings},
    "import_model": {"the misfit": imported.METHOD.settings, **_PROFILE, **_SLICE},
    "inspect": {"the errors": FloorSettings, **_PROFILE},
    "invert": _INVERSIONS | _OF_A_RUN,
    "profile": {**_PROFILE, **_READING},
    "read": _READING,
    "sweep": _INVERSIONS | _OF_A_RUN,
}
"""By the function's name."""


class _WithSettings(Signature):
    """A signature from which a notebook completes the settings. `help` prints it without them."""

    written: Signature

    def __str__(self) -> str:
        return self.format()

    def format(self, **_: Any) -> str:
        bare = (each.replace(annotation=each.empty) for each in self.written.parameters.values())
        return str(Signature(list(bare)))


def declare_settings(functions: Mapping[str, Any]) -> None:
    """Add the settings to the docstring and the signature of each function that takes some."""
    for name, kinds in KEYWORDS.items():
        function = functions[name]
        function.__doc__ = f"{cleandoc(function.__doc__ or '')}\n\n{_listed(kinds)}"
        function.__signature__ = _with_settings(signature(function), kinds)


def _with_settings(written: Signature, kinds: Kinds) -> Signature:
    names = {name for kind in kinds.values() for name in kind.fields()} - {*written.parameters}
    keywords = [Parameter(name, Parameter.KEYWORD_ONLY, default=...) for name in sorted(names)]
    *own, rest = written.parameters.values()
    whole = _WithSettings([*own, *keywords, rest], return_annotation=written.return_annotation)
    whole.written = written
    return whole


def _listed(kinds: Kinds) -> str:
    """State each setting once, under the names of all that have it with that default."""
    owners: dict[str, list[str]] = {}
    for owner, kind in kinds.items():
        for name, field in kind.fields().items():
            owners.setdefault(_entry(name, field), []).append(owner)
    methods, sections = [name for name in kinds if name in METHODS], dict[str, list[str]]()
    for entry, names in sorted(owners.items(), key=lambda item: -len(item[1])):
        sections.setdefault(_heading(names, methods), []).append(entry)
    parts = (f"Settings of {heading}:\n" + "\n".join(own) for heading, own in sections.items())
    return "\n\n".join(["A setting that is None is chosen for you, as its entry says.", *parts])


def _heading(owners: list[str], methods: list[str]) -> str:
    lacking = [name for name in methods if name not in owners]
    if 2 * len(lacking) >= len(methods):
        return ", ".join(owners)
    return "every method" + (f" but {', '.join(lacking)}" if lacking else "")


def _entry(name: str, field: FieldInfo) -> str:
    extra = field.json_schema_extra
    unit = f"  [{extra['unit']}]" if isinstance(extra, dict) and extra["unit"] else ""
    default = " (required)" if field.is_required() else f" = {field.default!r}"
    return f"  {name}{default}{unit}\n{_wrapped(field.description or '')}"


@cache
def _wrapped(text: str) -> str:
    return textwrap.indent(textwrap.fill(text, 86, break_on_hyphens=False), " " * 6)
