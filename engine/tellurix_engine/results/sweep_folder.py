"""The folder of a sweep: a result folder for each run, their list, and the sweep's figures."""

from collections.abc import Sequence
from pathlib import Path

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.sweep import sweep_figures, sweep_json
from tellurix_engine.results.contents import (
    USUAL_FILES,
    files_of_result,
    json_or_empty,
    stays_inside,
)
from tellurix_engine.results.folder import result_files
from tellurix_engine.results.replacing import refuse_other_files, replace_files

_LIST = "sweep.json"
_FIGURES = (
    *("curve.png", "agreement.png", "l_surface.png", "models_azimuth.png", "models_ratio.png"),
    *("models_least_horizontal.png", "models_greatest_horizontal.png"),
)
"""Every figure that a sweep can have."""


class SweepFolder:
    """Writes each run as it finishes. Writing the first removes an earlier sweep's files."""

    def __init__(self, folder: Path, setting: str | None, labels: Sequence[str]) -> None:
        self._folder, self._setting = folder, setting
        self._names = [f"{n:02d}" if setting else label for n, label in enumerate(labels, start=1)]
        self._results: dict[str, Result] = {}
        runs = json_or_empty(folder / _LIST).get("runs")
        runs = runs if isinstance(runs, list) else []
        listed = [run.get("folder") for run in runs if isinstance(run, dict)]
        self.earlier = [_LIST, *_FIGURES] if runs else []
        """The files that will be replaced or removed."""
        for name in dict.fromkeys([*filter(stays_inside, listed), *self._names]):
            self.earlier += [f"{name}/{file}" for file in files_of_result(folder / str(name))]

    def check(self) -> None:
        """Refuse, before any work, to replace the user's own files."""
        usual = [f"{name}/{file}" for name in self._names for file in USUAL_FILES]
        refuse_other_files(self._folder, [_LIST, *_FIGURES, *usual], self.earlier)

    def add(self, result: Result) -> None:
        name = self._names[len(self._results)]
        self._results[name] = result
        files = [(f"{name}/{file}", content) for file, content in result_files(result)]
        files.append((_LIST, sweep_json(self._results, self._setting)))
        replace_files(self._folder, files, self.earlier)
        self.earlier = [_LIST]

    def finish(self) -> None:
        replace_files(self._folder, sweep_figures([*self._results.values()], self._setting), ())
