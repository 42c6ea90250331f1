"""One test earth, inverted and appraised with every default, beside its truth."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

import tellurix
from benchmarks.earths import KINDS, Earth, clean_survey, field_survey, make_earth
from benchmarks.earths.models import Outline
from benchmarks.scorecard.volumes import VolumeCase
from tellurix_engine.appraisal.bulk import Bulk
from tellurix_engine.appraisal.methods.overview.facts import investigated_m
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains, corners
from tellurix_engine.linalg.threads import set_threads

MEMBERS = 40
_TAIL = 1.15, 2.0
"""A tail box lies between these multiples of the depth of a body's base."""
_AS_HOST = 1.5
"""An empty or a tail box counts only if its true bulk is within this factor of the host's."""


@dataclass(frozen=True)
class Case:
    """Odd seeds have the faults of a field survey, and the kinds of earth take turns."""

    seed: int
    is_sounding: bool = False
    """Whether there is one site, over layers like the column through the first body."""
    members: int = MEMBERS

    @property
    def name(self) -> str:
        return f"{'sounding' if self.is_sounding else 'earth'}_{self.seed}"

    @property
    def kind(self) -> str:
        return "conductors" if self.is_sounding else KINDS[self.seed // 2 % len(KINDS)]

    @property
    def is_field(self) -> bool:
        return self.seed % 2 == 1 and not self.is_sounding

    @cached_property
    def earth(self) -> Earth:
        earth = make_earth(self.seed, self.kind)
        if not self.is_sounding:
            return earth
        body, mesh = earth.bodies[0], earth.model.mesh
        column = np.searchsorted(mesh.y_edges_m, np.mean(body.box_m[:2])) - 1
        model = Model.layered(
            np.diff(mesh.z_edges_m)[:-1].tolist(), earth.model.resistivity_ohm_m[:, column].tolist()
        )
        body = replace(body, box_m=(-1e4, 1e4, *body.box_m[2:]))
        layout = replace(earth.layout, sites=1, clean_periods=31)
        return replace(earth, model=model, layout=layout, bodies=(body,))

    @cached_property
    def result(self) -> Result:
        earth, seed = self.earth, self.seed
        data = field_survey(earth, seed).data if self.is_field else clean_survey(earth, seed)
        return tellurix.invert(data, progress=False, check_mesh=False)

    def score(self) -> Json:
        """Return every answer with its truth."""
        boxes = [(name, box, self._ask("feature", box)) for name, box in self._boxes()]
        return {
            "seed": self.seed,
            "kind": self.kind,
            "is_field": self.is_field,
            "verdicts": [
                {"box": name, "verdict": found["verdict"], "evidence": found["evidence"]}
                for name, _, found in boxes
            ],
            "ranges": [self._ranges(box) for name, box, _ in boxes if name == "real"],
            "band": self._band(self.members),
            "investigation": self._investigation(),
        }

    def _boxes(self) -> Iterator[tuple[str, Outline]]:
        earth = self.earth
        real = [body.outline_m for body in earth.bodies] or [earth.layer_m]
        yield from (("real", outline) for outline in real)
        others = [("empty", earth.empty_m)] if not self.is_sounding else []
        for y, z in (np.transpose(outline) for outline in real):
            under = y[z == z.max()] if earth.bodies else np.quantile(y, [0.3, 0.7])
            others.append(("tail", (under.min(), under.max(), *(z.max() * np.array(_TAIL)))))
        for name, box in others:
            outline = tuple(map(tuple, corners(box).tolist()))
            if abs(np.log(self._true_bulk(outline, -1) / earth.host_ohm_m)) < np.log(_AS_HOST):
                yield name, outline

    def _ask(self, method: str, outline: Outline) -> Json:
        region = [[float(np.polyval(self._to_model, y)), float(z)] for y, z in outline]
        return tellurix.appraise(method, self.result, region=region, progress=False).summary

    @cached_property
    def _to_model(self) -> FloatArray:
        """The line that gives the model's y for the earth's, which a strike may have moved."""
        if self.is_sounding:
            return np.array([1.0, 0.0])
        data = self.result.observed
        own_m = self.earth.layout.site_y_m[[int(site.name[1:]) - 1 for site in data.sites]]
        return np.polyfit(own_m, data.site_y_m, 1).astype(np.float64)

    def _true_bulk(self, outline: Outline, sign: int) -> float:
        cells, logs = Geometry.of(self.earth.model), np.log(self.earth.model.resistivity_ohm_m)
        bulk = Bulk(contains(list(outline), cells.centres_m), cells, sign)
        return float(np.exp(bulk(logs.ravel())))

    def _ranges(self, outline: Outline) -> Json:
        found, depths = self._ask("bounds", outline), [z for _, z in outline]
        top, base = min(depths), max(depths)
        if not self.earth.bodies:  # A layer sags, and a fifth of it is enough to set its bulk.
            tops, bases = np.split(np.array(depths), 2)
            top, base = float(np.quantile(tops, 0.2)), float(np.quantile(bases, 0.8))
        ends = [None if found["open"][end] else found[end] for end in ("low", "high")]
        bulk = self._true_bulk(outline, 1 if self.kind == "resistors" else -1)
        # The region's own width counts, as it does in the answer.
        cells, is_open = Geometry.of(self.earth.model), found["open"]
        held_s = Bulk(contains(list(outline), cells.centres_m), cells).mean_thickness_m / bulk
        least, most = found["conductance_s"]
        allowed = [None if is_open["high"] else least, None if is_open["low"] else most]
        conductance = {"conductance": {"truth": held_s, "range": allowed}}
        return ({} if self.kind == "resistors" else conductance) | {
            "bulk": {"truth": bulk, "range": ends},
            "top": {"truth": top, "range": found["top_m"]},
            "base": {"truth": base, "range": found["base_m"]},
        }

    def _cells(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the earth's y and z of the model's cells, and the truth under the sites or NaN."""
        mesh, earth, (slope, shift) = self.result.model.mesh, self.earth, self._to_model
        y, z = np.meshgrid((mesh.y_centres_m - shift) / slope, mesh.z_centres_m)
        rows = np.searchsorted(earth.model.mesh.z_edges_m[1:-1], z)
        columns = np.searchsorted(earth.model.mesh.y_edges_m[1:-1], y)
        is_under = self.is_sounding | (y >= 0) & (y <= earth.layout.length_m)
        return y, z, np.where(is_under, earth.model.resistivity_ohm_m[rows, columns], np.nan)

    def _investigation(self) -> Json | None:
        """Return the depth of investigation under the conductors, against that beside them."""
        if self.is_sounding or self.kind != "conductors":
            return None
        found = tellurix.appraise("resolution", self.result, progress=False)
        depths_m, y = investigated_m(found), self._cells()[0][0]
        boxes = [body.box_m for body in self.earth.bodies]
        under = np.any([(y > box[0]) & (y < box[1]) for box in boxes], axis=0)
        beside = ~under & (y > min(box[0] for box in (*boxes, self.earth.empty_m)))
        beside &= y < max(box[1] for box in (*boxes, self.earth.empty_m))
        return {"under_m": np.median(depths_m[under]), "beside_m": np.median(depths_m[beside])}

    def _band(self, members: int) -> Json:
        """Score the cells under the sites that lie 0.5 to 15 km deep."""
        found = tellurix.appraise("ensemble", self.result, count=members, progress=False)
        earth, (y, z, truth) = self.earth, self._cells()
        scored = (z >= 500) & (z <= 15e3) & ~np.isnan(truth)
        y, z, truth = y[scored], z[scored], truth[scored]
        low, high = (found.arrays[f"percentile_{percent}"][scored] for percent in (5, 95))
        outlines = [body.outline_m for body in earth.bodies] or [earth.layer_m]
        in_body = np.any(
            [contains(list(each), np.column_stack([y, z])) for each in outlines], axis=0
        )
        holds, width = (low <= truth) & (truth <= high), np.log10(high / low)
        return {
            "accepted": found.summary["accepted"] / members,
            "all": {"holds": float(holds.mean()), "width": float(np.median(width))},
            "bodies": {
                "holds": float(holds[in_body].mean()),
                "width": float(np.median(width[in_body])),
            },
        }


def kept_score(case: Case | VolumeCase, folder: Path | None) -> Json:
    """Score a case on one thread, unless the folder has its score."""
    logging.disable(logging.WARNING)
    set_threads(1)
    if folder is None:
        return case.score()
    path = folder / f"{case.name}.json"
    if not path.exists():
        path.write_text(json.dumps(case.score()))
    score: Json = json.loads(path.read_text())
    return score
