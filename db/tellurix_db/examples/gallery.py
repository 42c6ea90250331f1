"""The demo's finished examples, on a small synthetic line and a small synthetic array."""

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from tellurix_db.access.visitors import EXAMPLES, EXAMPLES_AUTHOR
from tellurix_db.catalogue import Catalogue
from tellurix_db.examples import starters
from tellurix_db.examples.starters import Example
from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.requests import complete
from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_engine.examples import array, profile
from tellurix_engine.io.writers import Files
from tellurix_engine.runs.registry import METHODS

SHALLOW, DEEP = (list(profile.BODIES[f"{name} conductor"][0]) for name in ("shallow", "deep"))

logger = logging.getLogger("tellurix.demo")


def _thinned() -> Files:
    """Return every second site of the example survey, at every second period."""
    data = profile.example_data()
    kept = np.isin(data.period_s, profile.PERIODS_S[::2]) & (data.site % 2 == 0)
    return profile.edi_files(data.select(kept))


_LINE = replace(
    starters.LINE,
    files=_thinned,
    settings={"cells_between_sites": 2, "layer_growth": 1.25},
    choices={"strike_deg": profile.FRAME.strike_deg},
)
_ARRAY = Example(
    array.NAME,
    "A conductor under an array",
    lambda: profile.edi_files(array.array_data()),
    settings={"cells_between_sites": 2, "layer_growth": 1.25, "check_mesh": False},
)


@dataclass(frozen=True, eq=False)
class Exhibit:
    """One run of the gallery, under the title that a visitor sees."""

    title: str
    method: str
    settings: Json = field(default_factory=dict)
    of: "Exhibit | None" = None
    """The inversion whose model it appraises."""
    example: Example = _LINE


MODEL = Exhibit("One model that fits", "occam", _LINE.settings)
VERDICT = Exhibit("Is the shallow conductor real?", "feature", {"region": SHALLOW}, MODEL)
_SOUNDING: Json = {"sites": ["EX05"], "modes": ["det"], "layers": 4}
_MOVED: Json = {"edits": [{"op": "move", "region": SHALLOW, "by": [0, 500]}], "then": ["refit"]}
_NEW_SITES: Json = {"new_sites": 2, "candidates_m": [2000, 6000, 10_000, 14_000]}
OTHERS = (
    Exhibit("Every main body at once", "overview", {"bodies": 2, "count": 0}, MODEL),
    Exhibit("How deep, and how conductive?", "bounds", {"region": SHALLOW}, MODEL),
    Exhibit("What else fits?", "ensemble", {"region": SHALLOW, "count": 8}, MODEL),
    Exhibit("Where do the data see well?", "resolution", {}, MODEL),
    Exhibit("Could it lie 500 m deeper?", "trial", _MOVED, MODEL),
    Exhibit("Where should new sites go?", "design", {"region": SHALLOW, **_NEW_SITES}, MODEL),
    Exhibit("The true earth", "imported"),
    Exhibit("A model with sharp edges", "focusing", _LINE.settings),
    Exhibit("Layers under one site", "layered", _SOUNDING),
    Exhibit("How far can each layer vary?", "tradeoff", _SOUNDING),
)
_VOLUME = Exhibit("In 3-D: a model of an array", "occam", _ARRAY.settings, example=_ARRAY)
VOLUMES = (
    _VOLUME,
    Exhibit(
        "In 3-D: is its conductor real?", "feature", {"region": array.BLOCK_M}, _VOLUME, _ARRAY
    ),
)
EXHIBITS = (MODEL, VERDICT, _VOLUME, *OTHERS, *VOLUMES[1:])
"""In the order in which they are computed."""


class Gallery:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._tried: set[Exhibit] = set()

    def runs(self) -> dict[Exhibit, RunRecord]:
        """Return the latest run of each exhibit that has one."""
        found = self._catalogue.runs.search(project=EXAMPLES, order="oldest", limit=1000).runs
        latest = {(run.dataset_name, run.method): run for run in found if run.sweep_id is None}
        keys = {each: (each.example.dataset_name, each.method) for each in EXHIBITS}
        return {each: latest[key] for each, key in keys.items() if key in latest}

    def queue_missing(self) -> bool:
        """Queue each missing or failed exhibit once. Return `False` while one waits for a model."""
        failed = RunState.FAILED, RunState.CANCELLED
        have = {each: run for each, run in self.runs().items() if run.state not in failed}
        for exhibit in (each for each in EXHIBITS if each not in have.keys() | self._tried):
            base = have.get(exhibit.of) if exhibit.of else None
            if base and base.state != RunState.FINISHED:
                return False
            try:
                have[exhibit] = self._queue(exhibit, base)
            except InputError as error:
                logger.warning("The demo lacks the example “%s”. %s", exhibit.title, error)
            self._tried.add(exhibit)
        return True

    def _queue(self, exhibit: Exhibit, base: RunRecord | None) -> RunRecord:
        catalogue, method = self._catalogue, METHODS[exhibit.method]
        dataset = exhibit.example.dataset(catalogue, EXAMPLES, EXAMPLES_AUTHOR)
        if method.name == "imported":
            model = replace(
                profile.example_model(), frame=catalogue.datasets.data(dataset.id).frame
            )
            imported = model, ["This is the earth that the example's data were computed from."]
            return catalogue.runs.submit(
                dataset.id,
                method.name,
                {},
                exhibit.title,
                imported=imported,
                author=EXAMPLES_AUTHOR,
            )
        base_id = base.id if base else None
        request = complete(catalogue, dataset.id, method.name, exhibit.settings, base_id)
        return catalogue.runs.submit(**request, name=exhibit.title, author=EXAMPLES_AUTHOR)
