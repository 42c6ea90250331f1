"""How the objects that users hold show themselves at a prompt and in a notebook.

Conversions and figures belong to `tellurix_engine.notebook`, the top layer. The classes know it
only as a plug-in, by name, so that none of them loads pandas, xarray or Matplotlib before a user
asks. Each module of the plug-in has a function `of`, which dispatches on the object's class.
"""

import reprlib
from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset


class Shown:
    """A base with an HTML view. A dataclass with `repr=False` also gets a repr of one line."""

    def __repr__(self) -> str:
        parts = (f"{name}={value}" for name, value in brief_fields(self).items())
        return f"<{type(self).__name__}: {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        return str(_view("cards", self))


def brief_fields(thing: Any) -> dict[str, str]:
    """Return a few characters on each field of a dataclass."""
    return {field.name: _brief(getattr(thing, field.name)) for field in fields(thing)}


def dataset_of(thing: Shown) -> "Dataset":
    dataset: Dataset = _view("datasets", thing)
    return dataset


def dataframe_of(thing: Shown, *choices: str) -> "DataFrame":
    frame: DataFrame = _view("frames", thing, *choices)
    return frame


def figure_of(thing: Shown, *choices: str) -> "Figure":
    figure: Figure = _view("figures", thing, *choices)
    return figure


def _view(module: str, thing: Shown, *choices: str) -> Any:
    return import_module(f"tellurix_engine.notebook.{module}").of(thing, *choices)


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"array{list(value.shape)}"
    if isinstance(value, Shown):
        return type(value).__name__
    return f"{value:.4g}" if isinstance(value, float) else reprlib.repr(value)
