"""Why a value was refused, said from its JSON schema: what would have been accepted."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from tellurix_engine.conventions import Json

_MOST_CHARACTERS = 80
_NOUNS = {
    "number": ("a number", "numbers"),
    "integer": ("a whole number", "whole numbers"),
    "string": ("text", "names"),
    "boolean": ("true or false", "values of true or false"),
    "array": ("a list", "lists"),
}


def as_typed(value: Any) -> str:
    """Write a value as a person would type it, cut short if it is long."""
    if isinstance(value, str):
        return f"'{value:.{_MOST_CHARACTERS}}'"
    if value is None:
        return "blank"
    try:
        words = json.dumps(value, ensure_ascii=False, default=_as_list).replace(".0,", ",")
    except (TypeError, ValueError, RecursionError):
        return "such an object"
    words = words.replace(".0]", "]").removesuffix(".0")
    return words if len(words) <= _MOST_CHARACTERS else f"{words[:_MOST_CHARACTERS]}…"


def _as_list(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else list(value)


def cause(error: Mapping[str, Any], path: Sequence[str | int], schema: Json, defs: Json) -> str:
    """Return the clause that follows "cannot be …:", for one of pydantic's errors.

    `path` leads from the setting's value to the part at fault, and `schema` is the setting's.
    """
    kind = error["type"]
    if kind == "value_error":
        own = str(error["ctx"]["error"]).rstrip(".")
        return own[0].lower() + own[1:] if own[1:2].islower() or own[1:2] == " " else own
    if kind in ("missing", "extra_forbidden") and path and isinstance(path[-1], str):
        return f'"{path[-1]}" is {"needed" if kind == "missing" else "not known"} there'
    if path and path[-1] == "[key]":
        return f"{as_typed(error['input'])} is not a name that it takes"
    steps = 0
    for step in path[:-1] if kind == "missing" else path:
        if not (inner := _part(_resolved(schema, defs), step)):
            break
        schema, steps = inner, steps + 1
    wanted = accepted(schema, defs)
    if steps and steps == len(path) - (kind == "missing"):
        return f"{as_typed(error['input'])} is not {wanted}"
    return f"each value must be {wanted}" if steps else f"give {wanted}"


def _resolved(schema: Json, defs: Json) -> Json:
    """Follow a reference, and leave out the alternative of a blank."""
    if "$ref" in schema:
        return _resolved(defs[schema["$ref"].rpartition("/")[2]], defs)
    others = [each for each in schema.get("anyOf", ()) if each.get("type") != "null"]
    if len(others) == 1:
        return {k: v for k, v in schema.items() if k != "anyOf"} | _resolved(others[0], defs)
    return schema | {"anyOf": others} if others else schema


def _part(schema: Json, step: str | int) -> Json | None:
    """Return the schema of a list's item or an object's entry, or of the kind that a tag picks."""
    with suppress(LookupError):
        if isinstance(step, int):
            return dict(schema["prefixItems"][step] if "prefixItems" in schema else schema["items"])
        if "discriminator" in schema:
            return {"$ref": schema["discriminator"]["mapping"][step]}
        inner = schema.get("properties", {}).get(step) or schema["additionalProperties"]
        return inner if isinstance(inner, dict) else None
    return None


def accepted(schema: Json, defs: Json) -> str:
    """Say what a schema accepts: "a whole number from 2 to 20"."""
    schema = _resolved(schema, defs)
    if "anyOf" in schema:
        return _either([accepted(each, defs) for each in schema["anyOf"]], "; ")
    if "discriminator" in schema:
        tag = schema["discriminator"]
        return f'an entry whose "{tag["propertyName"]}" is {_either([*tag["mapping"]])}'
    if "enum" in schema or "const" in schema:
        return _either([str(choice) for choice in schema.get("enum") or [schema["const"]]])
    if "properties" in schema:
        names = ", ".join(f'"{name}": …' for name in schema["properties"])
        return f"{{{names}}}"
    if (kind := schema.get("type")) == "array":
        return _list(schema, defs)
    if schema.get("format") in ("date", "date-time"):
        return "a date, such as 2026-03-01"
    if kind == "string" and "maxLength" in schema:
        return f"text of up to {schema['maxLength']} characters"
    if kind in _NOUNS:
        return _NOUNS[kind][0] + _range(schema)
    inner = schema.get("additionalProperties")
    each = f", each {accepted(inner, defs)}" if isinstance(inner, dict) else ""
    return f'values by name, as in {{"name": value}}{each}'


def _list(schema: Json, defs: Json) -> str:
    least, most = schema.get("minItems", 0), schema.get("maxItems")
    size = f"{least} or more " if least else ""
    if most:
        size = f"{most} " if least == most else f"{least or 'up'} to {most} "
    items = [_resolved(each, defs) for each in schema.get("prefixItems") or [schema["items"]]]
    kinds = [accepted(each, defs) for each in items]
    if len(set(kinds)) > 1:
        return f"a list of {size}values: {', then '.join(kinds)}"
    if "enum" in items[0]:
        return f"a list of {size}names, each {kinds[0]}"
    if items[0].get("type") in ("number", "integer", "string"):
        return f"a list of {size}{_NOUNS[items[0]['type']][1]}{_range(items[0])}"
    return f"a list of {size}entries, each {kinds[0]}"


def _range(schema: Json) -> str:
    low, above, high, below = (
        _number(schema[key]) if key in schema else ""
        for key in ("minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum")
    )
    if low and high:
        return f" from {low} to {high}"
    ends = (
        low and f"of {low} or more",
        above and f"above {above}",
        high and f"up to {high}",
        below and f"below {below}",
    )
    return f" {' and '.join(filter(None, ends))}".rstrip()


def _number(value: float) -> str:
    """Write a limit so that it can be typed: no thousands separator, and powers where long."""
    words = f"{value:g}" if float(f"{value:g}") == value else str(value)
    return words.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def _either(options: Sequence[str], between: str = ", ") -> str:
    *first, last = dict.fromkeys(options)
    return f"{between.join(first)} or {last}" if first else last
