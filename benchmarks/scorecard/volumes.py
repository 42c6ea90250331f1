"""One 3-D test earth, inverted and appraised, beside its truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import tellurix
from benchmarks.earths.volumes import Block, Volume, make_volume
from tellurix_engine.appraisal.bulk import Bulk
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.regions import contains

_PLANTED = 20.0
"""A planted block is this many times as conductive as the host."""
_STILL_APPRAISED = 100.0


@dataclass(frozen=True)
class VolumeCase:
    """A field-like survey is inverted with two columns between sites, and not three."""

    seed: int
    with_ranges: bool = True

    @property
    def name(self) -> str:
        return f"volume_{self.seed}"

    @cached_property
    def earth(self) -> Volume:
        return make_volume(self.seed)

    @cached_property
    def result(self) -> Result:
        mesh: Json = {"cells_between_sites": 2} if self.earth.is_field else {}
        return tellurix.invert(self.earth.data, progress=False, check_mesh=False, **mesh)

    def score(self) -> Json:
        """Return every answer with its truth."""
        earth = self.earth
        asked = [(name, self._ask("feature", boxes)) for name, boxes in self._boxes()]
        asked.append(("planted", self.planted()))
        return {
            "seed": self.seed,
            "kind": earth.kind,
            "is_field": earth.is_field,
            "verdicts": [
                {"box": name, "verdict": found["verdict"], "evidence": found["evidence"]}
                | {"forward": found["forward"]["misfit_rise"]}
                for name, found in asked
            ],
            "ranges": [self._ranges(body) for body in earth.bodies if self.with_ranges],
        }

    def planted(self) -> Json:
        """Paint a conductor into the inverted model where the earth has none, and test it."""
        box = self.earth.empty_m[1].tolist()
        model = self.result.model.with_box(box, self.earth.host_ohm_m / _PLANTED)
        return tellurix.appraise(
            "feature", self.result, model, region=box, max_base_rms=_STILL_APPRAISED, progress=False
        ).summary

    def _boxes(self) -> Iterator[tuple[str, FloatArray]]:
        yield from (("real", body.boxes_m) for body in self.earth.bodies)
        yield "empty", self.earth.empty_m[0][None]
        yield from (("tail", body.tail_m[None]) for body in self.earth.bodies)

    def _ask(self, method: str, boxes_m: FloatArray) -> Json:
        region = {"boxes": boxes_m.tolist()}
        return tellurix.appraise(method, self.result, region=region, progress=False).summary

    def _ranges(self, body: Block) -> Json:
        found = self._ask("bounds", body.boxes_m)
        is_open = found["open"]
        ranges = {
            "bulk": (body.ohm_m, [None if is_open[end] else found[end] for end in ("low", "high")]),
            "top": (body.boxes_m[:, 4].min(), found["top_m"]),
            "base": (body.boxes_m[:, 5].max(), found["base_m"]),
        }
        if body.ohm_m < self.earth.host_ohm_m:
            cells, (least, most) = Geometry.of(self.earth.model), found["conductance_s"]
            inside = contains({"boxes": body.boxes_m.tolist()}, cells.centres_m)
            allowed = [None if is_open["high"] else least, None if is_open["low"] else most]
            ranges["conductance"] = Bulk(inside, cells).mean_thickness_m / body.ohm_m, allowed
        return {
            name: {"truth": float(truth), "range": ends} for name, (truth, ends) in ranges.items()
        }
