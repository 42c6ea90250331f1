"""Settings classes: the one source of the web form, `--set`, the stored record and the docs."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, cast, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_engine.refusals import as_typed, cause
from tellurix_engine.shown import Shown

_LONGEST_CAUSE = 140
"""A form that takes more characters to describe is explained better by the setting's help."""
_NESTED = ("each a list of", "values by name")
"""So are these forms, of which the help has an example."""
_OF_LENGTH = ("too_long", "too_short")
"""But these errors keep the form, because it states the limit."""
_PERCENTAGE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*%\s*")


def setting(
    default: Any, title: str, help: str, *, unit: str = "", advanced: bool = False, **limits: Any
) -> Any:
    """Declare one setting. `default` is `...` when the user must give a value.

    `limits` are pydantic's: `gt`, `ge`, `le`, `min_length` and so on.
    """
    extra: Json = {"unit": unit, "advanced": advanced}
    return Field(default, title=title, description=help, json_schema_extra=extra, **limits)


advanced_setting = partial(setting, advanced=True)
"""Declare a setting that forms fold away."""


def group() -> Any:
    """Declare a field that holds another settings class, whose keys users give as this one's."""
    return Field(json_schema_extra={"group": True})


@dataclass(frozen=True, repr=False)
class SettingInfo(Shown):
    """What a form or a reference page needs to know about one setting."""

    name: str
    title: str
    help: str
    unit: str
    advanced: bool
    required: bool
    optional: bool
    """Whether `None` is allowed, which always means "choose for me"."""
    default: Any
    schema: Json
    """The JSON schema of a value that is not `None`."""

    def word_for_blank(self, value: Any) -> str:
        """Say what `None`, or an empty value, stands for."""
        if self.name in ("sites", "flight_lines"):
            return "all"
        return "automatic" if value is None else "none"


class Settings(BaseModel):
    """Base of every settings class: frozen, finite, and strict about names.

    A class is composed of its own `setting`s and of `group`s. Code reads a group's settings as
    `settings.mesh.layer_growth`. Users, forms and records see one flat set of keys.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    @cache
    def groups(cls) -> "dict[str, type[Settings]]":
        """Return the class of each group, by the name of its field."""
        fields = cls.model_fields.items()
        return {name: cast(type[Settings], f.annotation) for name, f in fields if _has(f, "group")}

    @classmethod
    @cache
    def fields(cls) -> dict[str, FieldInfo]:
        """Return every setting by its key, with those of the groups."""
        found: dict[str, FieldInfo] = {}
        for name, field in cls.model_fields.items():
            if name in cls.groups():
                found |= cls.groups()[name].fields()
            elif _has(field, "unit"):
                found[name] = field
        return found

    @classmethod
    @cache
    def shares(cls) -> frozenset[str]:
        """Return the keys that take a percentage: floors and numbers up to 1, with no unit."""
        return frozenset(
            name
            for name, field in cls.fields().items()
            if not cast(Json, field.json_schema_extra)["unit"]
            and (name.endswith("_floor") or any(getattr(m, "le", 2) <= 1 for m in field.metadata))
        )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate what a user gave, or raise an `InputError` that names each bad setting."""
        refuse_unknown(values, cls.fields())
        try:
            return cls.model_validate({name: cls._plain(name, values[name]) for name in values})
        except ValidationError as error:
            raise InputError(cls._explain(error, values)) from None

    @classmethod
    def own(cls, values: Mapping[str, Any]) -> Json:
        """Return those of the values that are settings of this class."""
        return {name: value for name, value in values.items() if name in cls.fields()}

    @classmethod
    @cache
    def _schema_for_refusals(cls) -> Json:
        return cls.json_schema()

    @classmethod
    def json_schema(cls) -> Json:
        """Return the JSON schema of the flat keys that users give."""
        own = cls.model_json_schema()
        parts = [own, *(own["$defs"][kind.__name__] for kind in cls.groups().values())]
        entries = {name: entry for part in parts for name, entry in part["properties"].items()}
        needed = {name for part in parts for name in part.get("required", ())} - {*cls.groups()}
        properties = {name: entries[name] for name in cls.fields()}
        return own | {"properties": properties, "required": sorted(needed)}

    @classmethod
    def describe(cls) -> list[SettingInfo]:
        """List the settings, the basic ones first."""
        whole = cls.json_schema()
        infos = []
        for name, entry in whole["properties"].items():
            choices = entry.get("anyOf", [entry])
            values = [choice for choice in choices if choice.get("type") != "null"]
            info = SettingInfo(
                name=name,
                title=entry["title"],
                help=entry["description"],
                unit=entry["unit"],
                advanced=entry["advanced"],
                required=name in whole["required"],
                optional=len(values) < len(choices),
                default=entry.get("default"),
                schema=values[0] if len(values) == 1 else {"anyOf": values},
            )
            infos.append(info)
        return sorted(infos, key=lambda info: info.advanced)

    def to_json(self) -> Json:
        """Return the values by their keys, in a form that `json` writes and `parse` reads back."""
        values: Json = {}
        for name, value in self.model_dump(mode="json").items():
            if name in self.groups():
                values |= value
            elif name in self.fields():
                values[name] = value
        return values

    def updated(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with these values, which are given by key and are not validated."""
        own = dict(values)
        groups = {
            name: getattr(self, name).updated({key: own.pop(key) for key in kind.own(values)})
            for name, kind in self.groups().items()
        }
        return self.model_copy(update=own | groups)

    @classmethod
    def implied(cls, values: Mapping[str, Any]) -> Json:
        """Return the defaults that follow from other settings."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _into_groups(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        values = cls.implied(given) | dict(given)
        values |= {name: as_share(values[name]) for name in values.keys() & cls.shares()}
        groups = {
            name: {key: values.pop(key) for key in kind.own(values)}
            for name, kind in cls.groups().items()
        }
        return values | groups

    @classmethod
    def _plain(cls, name: str, value: Any) -> Any:
        """Take an array as a list, and `TE,TM` or `[TE,TM]` for a list of names."""
        kind = cls.fields()[name].annotation
        if get_origin(kind) in (Union, UnionType) and get_args(kind)[1:] == (NoneType,):
            kind = get_args(kind)[0]
        if isinstance(value, str) and get_origin(kind) is list:
            (item,) = get_args(kind)
            if item is str or get_origin(item) is Literal:
                return [word.strip() for word in value.strip("[] ").split(",")]
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    @classmethod
    def _explain(cls, error: ValidationError, values: Mapping[str, Any]) -> str:
        schema, sentences = cls._schema_for_refusals(), dict[str, str]()
        for item in error.errors():
            place = item["loc"]
            name, *path = (place[1:] if place and place[0] in cls.groups() else place) or [""]
            name = str(name)
            if not name:  # A rule between settings, which has its own sentence.
                sentences[name] = f"{item['msg'].removeprefix('Value error, ').rstrip('.')}."
            elif name not in values:
                sentences[name] = f"Setting {name} is needed. {cls.fields()[name].description}"
            elif name not in sentences:
                given, own = f"be {as_typed(values[name])}", schema["properties"][name]
                why = cause(item, path, own, schema.get("$defs", {}))
                part, number = str(path[-1]) if len(path) > 1 else "", as_typed(item["input"])
                if part.isidentifier() and why.startswith(f"{number} is not "):
                    # One named value, deep in a long one.
                    given, why = f"have {part} {number}", why.replace(f"{number} is not", "give", 1)
                is_long, kind = len(why) > _LONGEST_CAUSE, item["type"]
                is_nested = kind not in _OF_LENGTH and any(form in why for form in _NESTED)
                if is_long and kind == "too_long" and not path:
                    why = f"give no more than {item['ctx']['max_length']:,} entries"
                elif (is_long or is_nested) and kind != "value_error":
                    why = f"it has the wrong form. {own['description'].rstrip('.')}"
                elif name in cls.shares():
                    why += ", or a percentage such as 5%"
                sentences[name] = f"Setting {name} cannot {given}: {why}."
        return " ".join(sentences.values())


def as_share(value: Any) -> Any:
    """Read "5%" as 0.05, and return any other value as it is."""
    found = _PERCENTAGE.fullmatch(value) if isinstance(value, str) else None
    return float(f"{found[1]}e-2") if found else value


def _has(field: FieldInfo, mark: str) -> bool:
    return isinstance(field.json_schema_extra, dict) and mark in field.json_schema_extra


def refuse_unknown(given: Iterable[str], known: Iterable[str], what: str = "setting") -> None:
    """Raise an `InputError`, with the nearest known name, for the first name that is not known."""
    held = set(known)
    for name in given:
        if name not in held:
            names = sorted(held)
            near = difflib.get_close_matches(str(name), names, n=1)
            remedy = f"Did you mean {near[0]}?" if near else f"Choose from: {', '.join(names)}."
            raise InputError(f"There is no {what} called {name!r}. {remedy}")
