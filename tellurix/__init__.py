"""Magnetotelluric inversion and model appraisal.

>>> import tellurix
>>> result = tellurix.invert("my_edi_folder")
>>> test = tellurix.appraise("feature", result, region=[5000, 11000, 1000, 3000])
>>> print(test.sentence)
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from tellurix_engine import __version__ as __version__
from tellurix_engine.errors import InputError as InputError


def _public() -> dict[str, Any]:
    # The numerics load on first use, so that `tellurix --help` answers at once.
    names = vars(import_module("tellurix.api.public"))
    return {name: value for name, value in names.items() if not name.startswith("_")}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    # `from tellurix import cli` asks here first, and must not load the numerics.
    is_possible = name.isidentifier() and name[0] != "_" and not find_spec(f"{__name__}.{name}")
    if is_possible and name in (names := _public()):
        return names[name]
    raise AttributeError(f"module 'tellurix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(["InputError", "__version__", *_public()])
