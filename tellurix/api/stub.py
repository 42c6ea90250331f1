"""The public names as a stub, in which every setting is a keyword that an editor can complete.

`python -m tellurix.api.stub` writes tellurix/__init__.pyi. The keywords are spelt out because jedi,
which completes in many editors, does not read `Unpack[TypedDict]`.
"""

import ast
import inspect
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import tellurix
from tellurix.api import public
from tellurix.api.keywords import KEYWORDS, Kinds
from tellurix_engine.conventions import Json
from tellurix_engine.runs.registry import METHODS

PATH = Path(tellurix.__file__).with_suffix(".pyi")
_HEAD = """\
# Written by `python -m tellurix.api.stub`. Run that again when a setting or a signature changes.
# ruff: noqa: E501, I001
# fmt: off
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from numpy.typing import NDArray

from tellurix.api.loading import Data, PathLike, Readable
from tellurix.api.models import ModelLike
from tellurix_engine import __version__ as __version__
from tellurix_engine.data.diagnostics.diagnosis import Diagnosis
from tellurix_engine.errors import InputError as InputError
from tellurix_engine.notebook.groups import Sweep
"""
_TYPES = {
    "boolean": "bool",
    "integer": "int",
    "number": "float",
    "string": "str",
    "object": "Mapping[str, Any]",
}


def stub() -> str:
    """Return the text of the stub."""
    names = [name for name in vars(public) if name[0] != "_" and name not in KEYWORDS]
    imports = [f"from tellurix.api.public import {name} as {name}\n" for name in sorted(names)]
    functions = [_definition(getattr(public, name), kinds) for name, kinds in KEYWORDS.items()]
    return "\n".join([_HEAD + "".join(imports), *functions])


def _definition(function: Callable[..., Any], kinds: Kinds) -> str:
    (node,) = ast.parse(inspect.getsource(function)).body
    assert isinstance(node, ast.FunctionDef)
    assert node.returns
    has_star = node.args.vararg or node.args.kwonlyargs
    rest, node.args.kwarg = node.args.kwarg, None
    assert rest
    lines = [ast.unparse(node.args) + ("" if has_star else ", *")]
    taken = [each.arg for each in node.args.args + node.args.kwonlyargs]
    lines += [f"{name}: {kind} = ..." for name, kind in _types(kinds).items() if name not in taken]
    # The settings of a method that a user has added are not known here.
    lines += [f"**{ast.unparse(rest)}"] if kinds.keys() & METHODS.keys() else []
    doc = ast.get_docstring(node, clean=False)
    parameters = "".join(f"    {line},\n" for line in lines)
    return f'def {node.name}(\n{parameters}) -> {ast.unparse(node.returns)}:\n    """{doc}"""\n'


def _types(kinds: Kinds) -> dict[str, str]:
    """Return the type of each setting: whatever any of the classes accepts under its name."""
    found: dict[str, list[str]] = {}
    for kind in kinds.values():
        for info in kind.describe():
            options = found.setdefault(info.name, [])
            options += _options(info.schema)
            options += ["str"] if info.name in kind.shares() else []  # As in "5%".
            options += ["None"] if info.optional else []
    return {name: _union(found[name]) for name in sorted(found)}


def _options(schema: Json) -> list[str]:
    if "anyOf" in schema:
        return [option for part in schema["anyOf"] for option in _options(part)]
    if "enum" in schema:
        return [f"Literal[{json.dumps(choice)}]" for choice in schema["enum"]]
    if schema.get("type") == "array":
        is_text = schema.get("items", {}).get("type") == "string"
        return ["Sequence[str]" if is_text else "Sequence[Any]", "NDArray[Any]"]
    return [_TYPES.get(schema.get("type", ""), "Any")]


def _union(options: Iterable[str]) -> str:
    """Join types, with all literals in one, and None last."""
    distinct = sorted(dict.fromkeys(options), key=lambda option: option == "None")
    literals = [option for option in distinct if option.startswith("Literal[")]
    choices = ", ".join(option.removeprefix("Literal[")[:-1] for option in literals)
    others = [option for option in distinct if option not in literals]
    return (
        "Any" if "Any" in others else " | ".join([f"Literal[{choices}]"] * bool(literals) + others)
    )


if __name__ == "__main__":
    PATH.write_text(stub(), encoding="utf-8")
