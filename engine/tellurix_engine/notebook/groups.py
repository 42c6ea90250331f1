"""The groups of runs, methods and members that the Python API hands to a user."""

from typing import TYPE_CHECKING, Any

from tellurix_engine.appraisal.methods.ensemble import statistics
from tellurix_engine.core.method import Method, Result
from tellurix_engine.prose import listing
from tellurix_engine.shown import Shown, dataframe_of, dataset_of, figure_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset


class Sweep(Shown, dict[str, Result]):
    """The results of a sweep, by label."""

    setting: str | None = None
    """The setting that was varied; `None` if it was the method."""

    def __repr__(self) -> str:
        runs = (f"{label} (RMS {result.rms:.2f})" for label, result in self.items())
        return f"<Sweep: {listing(runs, 5)}>"

    def to_xarray(self) -> "Dataset":
        """Return every run's model along the dimension `run`, on the mesh of the first."""
        return dataset_of(self)

    def to_dataframe(self) -> "DataFrame":
        """Return a row for each run, with its value, its misfit and its model's variation."""
        return dataframe_of(self)

    def plot(self, name: str | None = None) -> "Figure":
        """Draw the trade-off "curve", or the "agreement" of the models."""
        return figure_of(self, *filter(None, [name]))


class Methods(Shown, dict[str, Method[Any]]):
    """The methods, by name."""

    def __repr__(self) -> str:
        return f"<Methods: {', '.join(self)}>"


class Reading(Shown, statistics.Reading):
    """The statistics of an ensemble's accepted members. Maps are shaped like the model's cells."""

    def __repr__(self) -> str:
        return f"<Reading: {len(self.members)} accepted, on {self.mesh.size_in_words}>"
