"""A comparison of results, as its page and its folder show it."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from functools import cached_property
from string import ascii_uppercase
from typing import TYPE_CHECKING

import numpy as np

from tellurix_engine import __version__
from tellurix_engine.appraisal.comparison.misfits import by_band, comparability
from tellurix_engine.appraisal.comparison.models import Box, agreement, mean_in, roughness
from tellurix_engine.appraisal.comparison.placing import Placed
from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.misfit import Misfit, misfit_by_mode
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.model_file import grids_to_json
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import DISTANCE, Axis, Chart, Mark, Series, band, points
from tellurix_engine.plotting.comparison.volumes import ALIKE, has_volumes
from tellurix_engine.plotting.content.anisotropy import QUANTITIES, further_quantities
from tellurix_engine.plotting.content.charts import misfit_chart
from tellurix_engine.plotting.content.fields import (
    Field,
    FieldMaker,
    resistivity_field,
    rising_field,
)
from tellurix_engine.plotting.content.soundings import PERIOD, resistivity_range
from tellurix_engine.prose import length, plain, unit_for
from tellurix_engine.runs.registry import METHODS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
COLOURS = ("#14608c", "#c2410c", "#3f7d20", "#7c3aed", "#b7791f", "#55626f")
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex")
MAX_COMPARED = len(COLOURS)
CAUTION = "Agreement is not proof: models that were made alike can agree where no data reach."


def check_count(number: int) -> None:
    if not 2 <= number <= MAX_COMPARED:
        raise InputError(f"Choose 2 to {MAX_COMPARED} results to compare, not {number}.")


class Comparison:
    """Results lettered A, B and so on, in the frame of the first section among them."""

    def __init__(self, results: Sequence[Result], names: Sequence[str]) -> None:
        check_count(len(results))
        if has_volumes(results):
            raise InputError(
                "3-D models are compared on the Compare page, and have no comparison folder. To "
                "compare them elsewhere, export each as NetCDF or VTK."
            )
        self.results, self.names = results, names
        self.letters = list(ascii_uppercase[: len(results)])
        self.maps = agreement(results)
        self.placed = self.maps.placed
        self.layered = [each for each in self.placed if each.model.is_layered]
        self.sections = [each for each in self.placed if each not in self.layered]
        self.is_one_place = not any(each.is_elsewhere for each in self.placed)
        """If not, the models are only shown side by side."""
        self.has_ensemble = any(each.members for each in self.placed)
        self.quantities = further_quantities(*(each.model for each in self.placed))
        """What can be compared besides the mean resistivity."""
        self.fit = comparability(results, self.letters)
        self.window = self._window()
        self.box: Box = astuple(self.window)

    def _window(self) -> plot_style.Window:
        if not self.sections:
            return plot_style.Window(-1.0, 1.0, *self.depth_range_m)
        left, right, top, bottom = np.array(
            [astuple(plot_style.window(each.model, each.observed)) for each in self.sections]
        ).T
        return plot_style.Window(*map(float, (left.min(), right.max(), top.min(), bottom.max())))

    @cached_property
    def depth_range_m(self) -> tuple[float, float]:
        """The ends of a logarithmic axis of depth below the ground."""
        if layered := [each.result for each in self.layered]:
            tops, bottoms = zip(
                *(plot_style.depth_range_m(r.observed, r.model) for r in layered), strict=True
            )
            return min(tops), max(bottoms)
        thinnest = min(float(np.diff(each.model.mesh.z_edges_m).min()) for each in self.placed)
        bottom = 2 * (self.window.bottom_m - self.window.top_m)
        return max(thinnest / 2, bottom / 1e4), bottom

    def _drawn(self, model: Model) -> Model:
        """Return a model whose lowest cells reach the bottom of the window."""
        z_m = model.mesh.z_edges_m
        deep = np.append(z_m[:-1], max(z_m[-1], 4 * self.window.bottom_m))
        return replace(model, mesh=Mesh(model.mesh.y_edges_m, deep))

    @cached_property
    def colour_range(self) -> tuple[float, float]:
        return plot_style.colour_range(
            plot_style.in_view(each.model, self.window) for each in self.placed
        )

    def reach(self, *decades: FloatArray) -> float:
        """Return the end of a colour scale that holds 99% of these maps' visible cells."""
        seen = [
            plot_style.grid_in_view(np.abs(grid), self.maps.mesh, self.window) for grid in decades
        ]
        most = np.percentile(np.concatenate([*seen, [0.0]]), 99)
        return max(math.ceil(10 * most) / 10, plot_style.LEAST_CHANGE)

    @cached_property
    def threshold_ohm_m(self) -> float:
        """A resistivity that outlines conductors: midway in log ρ between percentiles 1 and 75."""
        seen = plot_style.grid_in_view(self.maps.mean, self.maps.mesh, self.window)
        return float(f"{np.sqrt(np.percentile(seen, [1, 75]).prod()):.2g}") if seen.size else 10.0

    @cached_property
    def misfits(self) -> list[dict[str, Misfit]]:
        """Each result's misfit by mode, with its sites in the shared frame."""
        return [misfit_by_mode(each.observed, each.result.predicted()) for each in self.placed]

    @property
    def modes(self) -> list[str]:
        return list(dict.fromkeys(mode for own in self.misfits for mode in own))

    def roughness(self, model: Model) -> float:
        return roughness(model, self.box)

    def points(self, each: Placed) -> list[tuple[float, float]]:
        """Return the roughness and RMS of a model, or of each accepted member of an ensemble."""
        rms = [member.rms for member in each.result.members if member.accepted]
        pairs = zip(each.members or [each.model], rms or [each.result.rms], strict=True)
        return [(self.roughness(model), misfit) for model, misfit in pairs]

    def profile(self, each: Placed, y_m: float) -> tuple[FloatArray, FloatArray]:
        """Return depths below the ground at `y_m`, and [low, model, high] in Ωm, as steps."""
        column = int(np.searchsorted(each.model.mesh.y_edges_m[1:-1], y_m))
        ground = int(each.model.is_earth[:, column].argmax())
        tops = each.model.mesh.z_edges_m[ground:-1] - each.model.mesh.z_edges_m[ground]
        edges = np.clip(np.append(tops, np.inf), *self.depth_range_m)
        ohm_m = [m.resistivity_ohm_m[ground:, column] for m in (each.low, each.model, each.high)]
        seen = np.repeat(np.diff(edges) > 0, 2)
        return np.repeat(edges, 2)[1:-1][seen], np.repeat(ohm_m, 2, axis=1)[:, seen]

    def profile_chart(self, labels: Sequence[str], y_m: float) -> Chart:
        """Return each model's resistivity under `y_m`, with an ensemble's range as a band."""
        marks, values = list[Mark](), []
        for each, label, colour in zip(self.placed, labels, COLOURS, strict=False):
            depth_m, (low, ohm_m, high) = self.profile(each, y_m)
            pairs = zip(ohm_m, depth_m, strict=True)
            hover = [f"{label}: {plain(rho)} Ωm at {length(depth)}" for rho, depth in pairs]
            marks.append(band(depth_m / 1e3, low, high, label, colour))
            marks.append(Series(ohm_m, depth_m / 1e3, label, colour, hover=hover))
            values += [low, high]
        top, bottom = self.depth_range_m
        return Chart(
            Axis("Resistivity (Ωm)", log=True, limits=resistivity_range(values)),
            Axis(log=True, limits=(bottom / 1e3, top / 1e3), depth_unit=unit_for(top, bottom)),
            marks,
        )

    def roughness_chart(
        self, labels: Sequence[str], paths: Sequence[Sequence[tuple[float, float]]] = ()
    ) -> Chart:
        """Return misfit against roughness. `paths` holds both for each run's iterations."""
        marks = []
        for at, (each, label) in enumerate(zip(self.placed, labels, strict=True)):
            if paths and paths[at]:
                x, y = np.transpose(paths[at])
                marks.append(Series(x, y, label, COLOURS[at], alpha=0.6, width=1.5))
            x, y = np.transpose(found := self.points(each))
            hover = [f"{label}: RMS {rms:.3f}, roughness {rough:.2f}" for rough, rms in found]
            style = {"marker": MARKERS[at], "size": 6 if each.members else 14, "hover": hover}
            marks.append(points(x, y, label, COLOURS[at], **style))
        return Chart(
            Axis("Roughness (decades)"), Axis("RMS misfit", log=True, min_span=0.05), marks
        )

    def rms_difference(self, index: int, since: int = 0) -> float:
        """Return the root mean square of a difference over the window, in decades."""
        if self.placed[index].is_elsewhere or self.placed[since].is_elsewhere:
            return math.nan
        return math.sqrt(mean_in(self.maps.difference(index, since) ** 2, self.maps.mesh, self.box))

    def share_within(self, decades: FloatArray, most: float) -> float:
        if not self.is_one_place:
            return math.nan
        within = np.where(np.isnan(decades), np.nan, decades <= most + 1e-9)
        return mean_in(within, self.maps.mesh, self.box)

    def _horizontal_agreement(self) -> float:
        both = [QUANTITIES[f"{end}_horizontal"] for end in ("least", "greatest")]
        logs = np.log10([[each.values(model) for model in self.maps.models] for each in both])
        return self.share_within(np.ptp(logs, axis=1).max(axis=0), math.log10(ALIKE))

    @property
    def sentence(self) -> str:
        if not self.is_one_place:
            return "The models show different ground, so no agreement between them is measured."
        where = "of the section shown" if self.sections else "of the depths shown"
        share = self.share_within(self.maps.spread, math.log10(ALIKE))
        said = f"The models agree within a factor of {ALIKE:g} in {share:.0%} {where}."
        if self.quantities:
            said += (
                " That is in their mean resistivity; in both the least and the greatest horizontal "
                f"resistivity they agree in {self._horizontal_agreement():.0%}."
            )
        if self.has_ensemble:
            overlap = self.share_within(np.where(self.maps.is_tried, self.maps.gap, np.nan), 0)
            if not math.isnan(overlap):
                said += f" Of the part where members vary, all ranges overlap in {overlap:.0%}."
        return said + self._greatest_difference()

    def _greatest_difference(self) -> str:
        """Say where the models differ most, which the share that agrees can hide."""
        mesh, spread = self.maps.mesh, self.maps.spread
        seen = np.where(cells_within(self.box, mesh) & ~np.isnan(spread), spread, 0.0)
        row, column = np.unravel_index(seen.argmax(), seen.shape)
        if (factor := 10 ** seen[row, column]) <= ALIKE:
            return ""
        along = f"{plain(mesh.y_centres_m[column] / 1e3)} km along and " if self.sections else ""
        depth = length(mesh.z_centres_m[row])
        times = plain(float(f"{factor:.2g}"))
        return f" They differ most, by a factor of {times}, at {along}{depth} deep."

    @property
    def notes(self) -> list[str]:
        pairs = zip(self.letters, self.placed, strict=True)
        return [f"{letter} {note}" for letter, each in pairs for note in each.notes]

    @property
    def warnings(self) -> list[str]:
        pairs = zip(self.letters, self.placed, strict=True)
        unlike = " ".join(["These misfits cannot be compared.", *self.fit.reasons])
        placing = [f"{letter} {note}" for letter, each in pairs for note in each.warnings]
        return placing if self.fit.is_comparable else [unlike, *placing]

    def differing_settings(self) -> dict[str, Json]:
        """Return each setting that differs, with its value under the letters that have it.

        A setting that only some of the methods have is left out if it is at its default.
        """
        values: dict[str, Json] = {}
        chosen = set()
        for letter, result in zip(self.letters, self.results, strict=True):
            for info in METHODS[result.method].settings.describe():
                value = result.settings.get(info.name, info.default)
                if (info.name, value) == ("solver", None):  # `resolution` has a key of that name.
                    continue
                values.setdefault(info.name, {})[letter] = value
                if value != info.default:
                    chosen.add(info.name)
        return {
            name: own
            for name, own in values.items()
            if any(value != next(iter(own.values())) for value in own.values())
            or (name in chosen and len(own) < len(self.results))
        }

    def summary(self) -> Json:
        entries = [
            {
                "letter": self.letters[at],
                "name": self.names[at],
                "method": each.result.method,
                "members": len(each.members),
                "rms": each.result.rms,
                "shared_rms": self.fit.shared_rms[at] if self.fit.shared_rms else None,
                "rms_by_mode": {mode: misfit.rms for mode, misfit in self.misfits[at].items()},
                "roughness": self.roughness(each.model),
                "rms_difference_decades": _number(self.rms_difference(at)),
                "move": vars(each.move),
            }
            for at, each in enumerate(self.placed)
        ]
        return {
            "format_version": FORMAT_VERSION,
            "tellurix_version": __version__,
            "sentence": self.sentence,
            "agreement": _number(self.share_within(self.maps.spread, math.log10(ALIKE))),
            "comparable": self.fit.is_comparable,
            "shared_rows": self.fit.shared_rows,
            "window": vars(self.window),
            "threshold_ohm_m": self.threshold_ohm_m,
            "results": entries,
            "settings_that_differ": self.differing_settings(),
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def files(self) -> Iterator[tuple[str, bytes]]:
        """Yield the name and content of each file of the comparison's folder."""
        from tellurix_engine.plotting.png import pngs  # Matplotlib is slow to load.

        maps = self.maps
        grids = dict(zip(self.letters, 10**maps.logs, strict=True))
        grids |= self._measures() if self.is_one_place else {}
        frame = self.placed[0].observed.frame
        yield "comparison.json", grids_to_json(Model.uniform(maps.mesh, 1, frame), grids).encode()
        yield "summary.json", (json.dumps(self.summary(), indent=1) + "\n").encode()
        yield from pngs(self._figures)

    def _figures(self) -> Mapping[str, "Figure"]:
        from tellurix_engine.plotting.axes.chart import chart_figure
        from tellurix_engine.plotting.axes.section import Section
        from tellurix_engine.plotting.models.anisotropy import side_by_side

        titles = [f"{x}: {name[-50:]}" for x, name in zip(self.letters, self.names, strict=True)]
        against = self.roughness_chart(titles)
        if not self.fit.is_comparable:
            title = "These misfits cannot be compared: the data or their errors differ"
            against = replace(against, title=title)
        rows = [[against], *map(self.misfit_charts, self.modes)]
        drawn = {"fit.png": chart_figure(rows, (11, 3.2 * len(rows)))}
        if not self.sections:
            return drawn | {"models.png": chart_figure([[self.profile_chart(titles, 0)]], (6, 7))}
        section = Section(self.maps.models[0], self.sections[0].observed, (), self.window)
        models = dict(zip(titles, self.maps.models, strict=True))
        drawn["models.png"] = section.figure([*self.model_fields(titles).values()])
        if self.is_one_place:
            drawn["differences.png"] = section.figure([*self.difference_fields(section).values()])
            drawn["agreement.png"] = section.figure(
                [*self.agreement_fields(self.threshold_ohm_m).values()]
            )
        if self.quantities:
            drawn["anisotropy.png"] = side_by_side(section, models)
        return drawn

    def misfit_charts(self, mode: str) -> list[Chart]:
        """Return one mode's misfit by site and by period. A run that lacks it has no points."""
        by_site, by_period = [], []
        for at, letter in enumerate(self.letters):
            data, misfit = self.placed[at].observed, self.misfits[at].get(mode)
            empty = Series((), (), letter, COLOURS[at], marker=MARKERS[at], hover=())
            if misfit is None:
                by_site.append(empty)
                by_period.append(empty)
                continue
            period_s, rms = by_band(misfit)
            sites = [site.name for site in data.sites]
            by_site.append(_misfit_series(empty, data.site_y_m / 1e3, misfit.by_site, sites))
            by_period.append(_misfit_series(empty, period_s, rms, [f"{p:.3g} s" for p in period_s]))
        pairs = (Axis(DISTANCE), by_site), (PERIOD, by_period)
        return [misfit_chart(x, series, label=f"RMS of {mode}") for x, series in pairs]

    def model_fields(self, titles: Sequence[str]) -> dict[str, Field]:
        """Return each model on its own cells and on the shared colours, by its letter."""
        return {
            letter: resistivity_field(title, self._drawn(each.model), self.colour_range)
            for letter, title, each in zip(self.letters, titles, self.placed, strict=True)
        }

    def difference_fields(self, maker: FieldMaker) -> dict[str, Field]:
        """Return each later model's difference from the first, on one scale, by its letter."""
        first, *others = self.maps.models
        reach = self.reach(*(self.maps.difference(at + 1) for at in range(len(others))))
        return {
            letter: maker.change(f"{letter} − A", model, first, reach)
            for letter, model in zip(self.letters[1:], others, strict=True)
        }

    def agreement_fields(self, ohm_m: float) -> dict[str, Field]:
        """Return the models' spread, any gap, the share below a resistivity, and their mean."""
        maps = self.maps
        decades = "Decades", plot_style.MISFIT_PALETTE, 0, self.reach(maps.spread)
        title = "From the lowest model to the highest: pale agrees"
        fields = {"spread": Field(title, maps.spread, *decades)}
        if self.has_ensemble:
            title = "Gap between the ranges (5th to 95th percentile): 0 where all overlap"
            fields["gap"] = Field(title, maps.gap, *decades)
        title = f"Share of the models below {ohm_m:g} Ωm"
        fields["count"] = rising_field(title, maps.share_below(ohm_m), "Share", 1)
        return fields | {"mean": resistivity_field("Geometric mean", maps.mean, self.colour_range)}

    def _measures(self) -> dict[str, FloatArray]:
        """Return the grids that compare the models cell by cell."""
        maps = self.maps
        grids = {f"{x}_minus_A": maps.difference(at) for at, x in enumerate(self.letters) if at}
        grids |= {
            f"{x}_minus_A_{name}": quantity.change(model, maps.models[0])
            for name, quantity in self.quantities.items()
            for x, model in zip(self.letters[1:], maps.models[1:], strict=True)
        }
        grids |= {"mean": maps.mean, "spread": maps.spread, "gap": maps.gap}
        grids["share_below"] = maps.share_below(self.threshold_ohm_m)
        return grids


def _misfit_series(style: Series, x: FloatArray, rms: FloatArray, names: list[str]) -> Series:
    hover = [f"{style.label}, {name}: RMS {at:.2f}" for name, at in zip(names, rms, strict=True)]
    return replace(style, x=x, y=rms, hover=hover)


def _number(value: float) -> float | None:
    return None if math.isnan(value) else value
