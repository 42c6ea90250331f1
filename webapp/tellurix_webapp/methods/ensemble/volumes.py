"""The tabs of an ensemble of 3-D models."""

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.core.method import Member
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.volumes import Field, volume_of
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import at_once, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.ensemble.controls import (
    MemberPicker,
    resistivity_field,
    resistivity_in,
)
from tellurix_webapp.methods.ensemble.plots import Histogram
from tellurix_webapp.methods.ensemble.shown import Ensemble
from tellurix_webapp.patches.number_field import NumberField
from tellurix_webapp.plots.volumes.explorer import Explorer, Stack
from tellurix_webapp.views import Tabs
from tellurix_webapp.visit import reporting

_DISSIMILAR = 3
_RANKED = "Each cell is ranked by itself, so a percentile map is not a model that fits."


def tabs(ensemble: Ensemble) -> Tabs:
    found: Tabs = {"Members": lambda: _members(ensemble)} if ensemble.members else {}
    if any(member.accepted for member in ensemble.members):
        found |= {
            "Maps": lambda: _Maps(ensemble).view,
            "Size of a body": lambda: _Bodies(ensemble).view,
            "Most dissimilar": lambda: _dissimilar(ensemble),
        }
    return found


def _stack(ensemble: Ensemble, fields: dict[str, Field], first: list[str]) -> Stack:
    base = volume_of(ensemble.base)
    fields = fields | {"base": volume_content.model_field(base, "Base model")}
    return Stack(base, ensemble.data, fields, first, ensemble.region)


def _cut_field(ensemble: Ensemble, label: str) -> NumberField:
    levels = ensemble.levels or ()
    usual, _ = volume_content.usual_cut(volume_content.model_field(ensemble.base), True)
    ohm_m = float(f"{np.sqrt(levels[-2] * levels[-1]):.2g}") if len(levels) > 1 else usual
    return resistivity_field(label, ohm_m, width=200, margin=0)


def _members(ensemble: Ensemble) -> Viewable:
    base, members = ensemble.base, ensemble.members
    reach = float(np.median([np.abs(ensemble.decades(m.model)).max() for m in members[:100]]))

    def fields(member: Member) -> dict[str, Field]:
        return {
            "result": volume_content.model_field(member.model, "Result", [base]),
            "change": volume_content.change_field("Result minus base", member.model, base, reach),
            "trial": volume_content.model_field(member.trial, "Trial", [base]),
        }

    stack = _stack(ensemble, fields(members[0]), ["result", "change"])
    picker = MemberPicker(ensemble, lambda member: stack.update(fields(member)))
    return column(picker.above, stack.view, picker.below)


class _Maps:
    def __init__(self, ensemble: Ensemble) -> None:
        self._reading = reading = ensemble.reading
        ends = volume_content.resistivity_range([ensemble.base])
        titles = {50: "Median", 5: "5th percentile", 95: "95th percentile"}
        fields = {
            str(percent): volume_content.resistivity_field(title, reading.percentile(percent), ends)
            for percent, title in titles.items()
        }
        spread = "Spread, 5th to 95th percentile"
        fields["spread"] = volume_content.rising_field(spread, reading.spread(), "Decades", 0.1)
        self._ohm_m, self._problem = _cut_field(ensemble, "Count members below (Ωm)"), text()
        self._ohm_m.param.watch(lambda _: self._count(), "value")
        self._stack = _stack(ensemble, fields | self._counted(), ["50", "count", "spread"])
        about = text("hint", f"From {count(len(reading.members), 'accepted member')}. {_RANKED}")
        about.align = "end"
        self.view = column(row(self._ohm_m, about), self._problem, self._stack.view)

    def _counted(self) -> dict[str, Field]:
        share = 100 * self._reading.share_below(resistivity_in(self._ohm_m))
        return {"count": volume_content.rising_field("Counting map", share, "Members (%)", 100)}

    def _count(self) -> None:
        with reporting(self._problem):
            self._stack.update(self._counted())


class _Bodies:
    """The size of the largest conductor of each member, beside the median model."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, base = ensemble, volume_of(ensemble.base)
        self._ohm_m, self._problem = _cut_field(ensemble, "The body is below (Ωm)"), text()
        self._ohm_m.param.watch(lambda _: self._show(), "value")
        labels = volume_content.body_labels(base)
        self._histograms, self._table = {label: Histogram(label, 190) for label in labels}, text()
        median = Explorer(base, ensemble.data, ensemble.region)
        ends = volume_content.resistivity_range([base])
        median.show(volume_content.resistivity_field("", ensemble.reading.percentile(50), ends))
        self._show()
        about = (
            "The body is the largest connected set of cells below the resistivity, inside the "
            "outline if there is one. The dashed lines are the base model's."
        )
        self.view = column(
            row(column(self._ohm_m, text("hint", about)), self._table),
            self._problem,
            row(*(histogram.view for histogram in self._histograms.values())),
            text("subheading", "The median of the members"),
            median.view,
        )

    def _show(self) -> None:
        ensemble, members = self._ensemble, self._ensemble.reading.members
        with reporting(self._problem), at_once():
            rule = ensemble.region, resistivity_in(self._ohm_m)
            own = volume_content.body_in(volume_of(ensemble.base), *rule)
            bodies = [volume_content.body_in(volume_of(member.model), *rule) for member in members]
            rows = []
            for label, histogram in self._histograms.items():
                values = [body[label] for body in bodies if body]
                histogram.show(values, own.get(label))
                if values:
                    ranked = map(plain, np.percentile(values, [0, 50, 100]))
                    rows.append([label, plain(own[label]) if own else "none", *ranked])
            found = f"In {sum(map(bool, bodies))} of {count(len(members), 'member')}"
            self._table.object = html("table", [found, "Base", "Least", "Median", "Greatest"], rows)


def _dissimilar(ensemble: Ensemble) -> Viewable:
    base = volume_of(ensemble.base)
    cells = volume_content.cells_within(ensemble.region, base)
    fields = {
        str(member.index): volume_content.model_field(
            member.model, f"Member {member.index + 1}: RMS {member.rms:.3f}", [base]
        )
        for member in ensemble.reading.most_dissimilar(_DISSIMILAR, cells)
    }
    where = "region" if ensemble.region else "volume"
    about = (
        "All of these fit. The first is the farthest from the median, and each of the others the "
        f"farthest from those above it, in log ρ over the {where}."
    )
    return column(text("hint", about), _stack(ensemble, fields, list(fields)).view)
