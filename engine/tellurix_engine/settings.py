"""Settings classes: the one source of the web form, `--set`, the stored record and the docs."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError


def setting(
    default: Any, title: str, help: str, *, unit: str = "", advanced: bool = False, **limits: Any
) -> Any:
    """Declare one setting. `default` is `...` when the user must give a value.

    `limits` are pydantic's: `gt`, `ge`, `le`, `min_length` and so on.
    """
    extra: Json = {"unit": unit, "advanced": advanced}
    return Field(default, title=title, description=help, json_schema_extra=extra, **limits)


@dataclass(frozen=True)
class SettingInfo:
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
    """Base of every settings class: frozen, finite, and strict about names."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate what a user gave, or raise an `InputError` that names each bad setting."""
        refuse_unknown(values, cls.model_fields)
        try:
            return cls.model_validate({name: cls._plain(name, values[name]) for name in values})
        except ValidationError as error:
            raise InputError(cls._explain(error, values)) from None

    @classmethod
    def own(cls, values: Mapping[str, Any]) -> Json:
        """Return those of the values that are settings of this class."""
        return {name: value for name, value in values.items() if name in cls.model_fields}

    @classmethod
    def describe(cls) -> list[SettingInfo]:
        """List the settings, the basic ones first."""
        whole = cls.model_json_schema()
        infos = []
        for name, entry in whole["properties"].items():
            choices = entry.get("anyOf", [entry])
            values = [choice for choice in choices if choice.get("type") != "null"]
            infos.append(
                SettingInfo(
                    name=name,
                    title=entry["title"],
                    help=entry["description"],
                    unit=entry["unit"],
                    advanced=entry["advanced"],
                    required=name in whole.get("required", ()),
                    optional=len(values) < len(choices),
                    default=entry.get("default"),
                    schema=values[0] if len(values) == 1 else {"anyOf": values},
                )
            )
        return sorted(infos, key=lambda info: info.advanced)

    def to_json(self) -> Json:
        """Return the values in a form that `json` writes and `parse` reads back."""
        return self.model_dump(mode="json")

    @classmethod
    def _plain(cls, name: str, value: Any) -> Any:
        """Take an array as a list, and `TE,TM` or `[TE,TM]` for a list of names."""
        kind = cls.model_fields[name].annotation
        if get_origin(kind) in (Union, UnionType) and get_args(kind)[1:] == (NoneType,):
            kind = get_args(kind)[0]
        if isinstance(value, str) and get_origin(kind) is list:
            (item,) = get_args(kind)
            if item is str or get_origin(item) is Literal:
                return [word.strip() for word in value.strip("[] ").split(",")]
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    @classmethod
    def _explain(cls, error: ValidationError, values: Mapping[str, Any]) -> str:
        sentences: dict[str, str] = {}
        for item in error.errors():
            cause = item["msg"].removeprefix("Value error, ").rstrip(".")
            name = str(item["loc"][0]) if item["loc"] else ""
            if not name:
                sentences[name] = f"{cause}."
            elif name not in values:
                sentences[name] = f"Setting {name} is needed. {cls.model_fields[name].description}"
            else:
                given, part = f"be {values[name]!r:.80}", str(item["loc"][-1])
                if (
                    len(item["loc"]) > 2
                    and part.isidentifier()
                    and type(item["input"]) in (int, float)
                ):
                    given = (
                        f"have {part} {item['input']!r:.80}"  # One number, deep in a long value.
                    )
                cause = cause[0].lower() + cause[1:]
                sentences.setdefault(name, f"Setting {name} cannot {given}: {cause}.")
        return " ".join(sentences.values())


def refuse_unknown(given: Iterable[str], known: Iterable[str], what: str = "setting") -> None:
    """Raise an `InputError`, with the nearest known name, for the first name that is not known."""
    held = set(known)
    for name in given:
        if name not in held:
            names = sorted(held)
            near = difflib.get_close_matches(name, names, n=1)
            remedy = f"Did you mean {near[0]}?" if near else f"Choose from: {', '.join(names)}."
            raise InputError(f"There is no {what} called {name!r}. {remedy}")
