"""Magnetotelluric inversion and model appraisal.

>>> import tellurix
>>> result = tellurix.invert("my_edi_folder")
>>> test = tellurix.appraise("feature", result, region=[5000, 11000, 1000, 3000])
>>> print(test.sentence)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tellurix_engine import __version__
from tellurix_engine.errors import InputError

if TYPE_CHECKING:
    from tellurix.api.functions import (
        DataTable,
        Mesh,
        Model,
        Profile,
        Reading,
        Result,
        VolumeModel,
        appraise,
        cells_within,
        example,
        export,
        forward,
        import_model,
        inspect,
        invert,
        methods,
        profile,
        read,
        read_model,
        rotate,
        save,
        save_diagnosis,
    )
    from tellurix.api.sweeping import sweep

__all__ = [
    "DataTable",
    "InputError",
    "Mesh",
    "Model",
    "Profile",
    "Reading",
    "Result",
    "VolumeModel",
    "__version__",
    "appraise",
    "cells_within",
    "example",
    "export",
    "forward",
    "import_model",
    "inspect",
    "invert",
    "methods",
    "profile",
    "read",
    "read_model",
    "rotate",
    "save",
    "save_diagnosis",
    "sweep",
]


def __getattr__(name: str) -> Any:
    # The numerics load on first use, so that `tellurix --help` answers at once.
    if name in __all__:
        return getattr(
            import_module("tellurix.api.sweeping" if name == "sweep" else "tellurix.api.functions"),
            name,
        )
    raise AttributeError(f"module 'tellurix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
