"""An ensemble's members: one at a time, and the most different ones side by side."""

import panel as pn
from bokeh.models import Label
from panel.viewable import Viewable

from engine.output import look
from webapp.layout import button, called, column, row
from webapp.markup import html, text
from webapp.plots.ensemble import REJECTED, MisfitStrip
from webapp.plots.quantity_choice import QuantityChoice
from webapp.plots.section import Zoom
from webapp.views.ensemble_shown import Ensemble

_DISSIMILAR = 4


class MemberBrowser:
    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, members = ensemble, ensemble.members
        # Equal scales, not one: Bokeh paints every plot of a shared scale when any has new data.
        zoom, colours = Zoom(ensemble.window), ensemble.colours
        base = ensemble.section(zoom, colours(), "Base model")
        base.show_model(ensemble.base)
        self._trial = ensemble.section(zoom, colours(), "Trial")
        self._result = ensemble.section(zoom, colours(), "Result")
        self._difference = ensemble.section(
            zoom, ensemble.changes(), f"Result minus base: red is {look.red_means(ensemble.base)}"
        )
        quantity = QuantityChoice(base, self._trial, self._result, self._difference)
        self._stamp = Label(x=8, y=8, x_units="screen", y_units="screen", text="REJECTED")
        self._stamp.update(text_color="white", background_fill_color=REJECTED, padding=4)
        self._result.plot.add_layout(self._stamp)

        names = [f"Member {m.index + 1}{'' if m.accepted else ' (rejected)'}" for m in members]
        self._choice = pn.widgets.Select(
            options={name: at for at, name in enumerate(names)},
            width=190,
            margin=0,
            **called("Member"),
        )
        self._choice.param.watch(lambda _: self._show(), "value")
        previous, following = button("Previous"), button("Next")
        previous.on_click(lambda _: self._choose(self._choice.value - 1))
        following.on_click(lambda _: self._choose(self._choice.value + 1))
        self._strip = MisfitStrip(members, ensemble.limit, self._choose)
        self._facts = text()
        self._show()
        self.view = column(
            row(previous, self._choice, following, self._facts, min_height=46),
            quantity.view,
            row(base.view, self._result.view),
            row(self._trial.view, self._difference.view),
            text(
                "hint", "Click to choose a member. Crosses are rejected; the dashes are the limit."
            ),
            self._strip.view,
        )

    def _choose(self, at: int) -> None:
        self._choice.value = at % len(self._ensemble.members)

    def _show(self) -> None:
        member = self._ensemble.members[self._choice.value]
        with pn.io.hold():
            self._trial.show_model(member.trial)
            self._result.show_model(member.model)
            self._difference.show_model(member.model, self._ensemble.base)
            self._stamp.visible = not member.accepted
            self._strip.mark(member)
            self._facts.object = html("ensemble.member", member)


def dissimilar_view(ensemble: Ensemble) -> Viewable:
    zoom, colours, changes = Zoom(ensemble.window), ensemble.colours(), ensemble.changes()
    rows, quantity = [], QuantityChoice()
    for member in ensemble.reading.most_dissimilar(_DISSIMILAR, ensemble.cells):
        model, title = member.model, f"Member {member.index + 1}"
        pair = (
            ensemble.section(zoom, colours, f"{title}: RMS {member.rms:.3f}"),
            ensemble.section(zoom, changes, f"{title} minus base"),
        )
        quantity.govern(*pair)
        pair[0].show_model(model)
        pair[1].show_model(model, ensemble.base)
        rows.append(row(*(section.view for section in pair)))
    where = "the region" if ensemble.region else "the cells in view"
    about = (
        "All of these fit. The first is the farthest from the median, and each of the others the "
        f"farthest from those above it, in log ρ over {where}."
    )
    return column(text("hint", about), quantity.view, *rows)
