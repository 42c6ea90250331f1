"""The demo's examples: one run of each method, and a sweep, on a small synthetic survey."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from tellurix_db.access.visitors import EXAMPLES, EXAMPLES_AUTHOR
from tellurix_db.catalogue import Catalogue
from tellurix_db.records import DatasetRecord, RunRecord, RunState
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.examples import profile as example
from tellurix_engine.io.mt.edi.writer import write_edi
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import prepare
from tellurix_engine.runs.sweeps import over

FIRST = "occam"
"""The method whose model the appraisals judge."""
_BOX = list(example.BODIES["shallow conductor"][0])
_SMALL: Json = {
    "region": _BOX,
    "cells_between_sites": 2,
    "layer_growth": 1.25,
    "count": 12,
    "starts": 8,
    "samples": 50,
    "new_sites": 2,
}
"""Given to every method that has a setting of that name."""
_OWN: dict[str, Json] = {
    "depth": {"region": None},
    "design": {"candidates_m": [2000.0, 6000.0, 10_000.0, 14_000.0]},
    "recovery": {"checker_rows": 2},
    "robustness": {"region": None, "bodies": 2},
    "trial": {"edits": [{"op": "move", "region": _BOX, "by": [0.0, 500.0]}], "then": ["project"]},
}
_SOUNDING: Json = {"sites": ["EX05"], "modes": ["det"], "layers": 4}
_WEIGHTS = [0.3, 3.0, 30.0, 300.0]

logger = logging.getLogger("tellurix.demo")


class Examples:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._tried: set[str] = set()

    def runs(self) -> dict[str, RunRecord]:
        """Return the latest example of each method that has not failed, oldest first."""
        alone = (run for run in self._sound() if run.sweep_id is None)
        return {run.method: run for run in alone if run.method in METHODS}

    def sweep(self) -> list[RunRecord]:
        """Return the runs of the example of a sweep."""
        return [run for run in self._sound() if run.sweep_id is not None]

    def _sound(self) -> list[RunRecord]:
        found = self._catalogue.runs.search(project=EXAMPLES, order="oldest", limit=1000).runs
        return [run for run in found if run.state not in (RunState.FAILED, RunState.CANCELLED)]

    def queue_missing(self) -> bool:
        """Queue the missing examples, each once. Return `False` while some wait for the first."""
        dataset, have = self._dataset(), self.runs()
        if (first := have.get(FIRST)) is None:
            return FIRST in self._tried or not self._queue(METHODS[FIRST], dataset, None)
        if first.state != RunState.FINISHED:
            return False
        for name, method in METHODS.items():
            if name not in have and name not in self._tried:
                self._queue(method, dataset, first)
        if not self.sweep():
            variants = over(FIRST, _settings(METHODS[FIRST]), "alpha", _WEIGHTS)
            Sweeps(self._catalogue.database).submit(
                dataset.id, variants, "alpha", "Sweep", author=EXAMPLES_AUTHOR
            )
        return True

    def _queue(self, method: Method[Any], dataset: DatasetRecord, first: RunRecord | None) -> bool:
        catalogue, settings = self._catalogue, _settings(method)
        model, source, imported = None, None, None
        if method.name == "imported":
            frame = catalogue.datasets.data(dataset.id).frame
            model = replace(example.example_model(), frame=frame)
            imported = model, ["This is the earth that the example's data were computed from."]
        elif first and method.kind == "appraisal" and method.earth == "cells":
            model, source = catalogue.runs.result(first.id).models["model"], first.id
        try:
            if method.settings.asks_for_a_volume(settings):
                raise InputError("Its survey is one line, which says too little of a volume.")
            prepare(method.name, catalogue.datasets.data(dataset.id), settings, model)
            catalogue.runs.submit(
                dataset.id,
                method.name,
                settings,
                "The true model" if imported else method.title,
                model_run_id=source,
                imported=imported,
                author=EXAMPLES_AUTHOR,
            )
        except InputError as error:
            logger.warning("The demo has no example of %s. %s", method.name, error)
            return False
        finally:
            self._tried.add(method.name)
        return True

    def _dataset(self) -> DatasetRecord:
        catalogue = self._catalogue
        surveys = catalogue.surveys.list(EXAMPLES) or (
            catalogue.surveys.add(example.NAME, _files(), EXAMPLES, author=EXAMPLES_AUTHOR),
        )
        if frozen := catalogue.datasets.list(surveys[-1].id):
            return frozen[-1]
        settings = ProfileSettings.parse({"strike_deg": example.FRAME.strike_deg})
        return catalogue.datasets.freeze(
            surveys[-1].id, "Two conductors", settings, author=EXAMPLES_AUTHOR
        )


def _settings(method: Method[MethodSettings]) -> Json:
    given = _SMALL | (_SOUNDING if method.earth == "layers" else {}) | _OWN.get(method.name, {})
    return method.settings.own(given)


def _files() -> list[tuple[str, bytes]]:
    """Return every second site of the example survey, at every second period."""
    data = example.example_data()
    kept = np.isin(data.period_s, example.PERIODS_S[::2])
    return [
        (f"{site.name}.edi", write_edi(data.select(kept & (data.site == index))).encode())
        for index, site in enumerate(data.sites)
        if index % 2 == 0
    ]
