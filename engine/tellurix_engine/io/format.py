"""The interface of a data format's reader."""

from collections.abc import Callable
from dataclasses import dataclass

from tellurix_engine.data.table import DataTable

Reading = tuple[DataTable, tuple[str, ...]]
"""A file's table, and a note on each repair."""


@dataclass(frozen=True)
class Format:
    """A module of `mt`, `tables` or `airborne` is a format if it defines `FORMAT = Format(...)`.

    Both functions get decoded text with "\\n" line ends. `recognises(text)` is asked of every
    file, so it must be quick and never raise. `read(text, fallback_name)` converts units, signs
    and axes, and raises an `InputError` that names the place and remedy but not the file. It may
    leave NaN for missing values, zero errors, repeats and any order: `tidy` sees to those.
    """

    name: str
    recognises: Callable[[str], object]
    """Returns anything true, such as a match, for a text in this format."""
    read: Callable[[str, str], Reading]
    verbatim: bool = False
    """Whether the rows keep their order, zeros and repeats, as a template's must."""
    generic: bool = False
    """Whether to try this format after the others, because their files may pass its test."""
    other_name: Callable[[str], str] | None = None
    """Finds a second name for a file's one site, which is used if other files share the first."""
