"""An ensemble's members: one at a time, and the most different ones side by side."""

from bokeh.models import Label
from panel.viewable import Viewable

from tellurix_engine.core.method import Member
from tellurix_engine.plotting import plot_style
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.methods.ensemble.controls import MemberPicker
from tellurix_webapp.methods.ensemble.plots import REJECTED
from tellurix_webapp.methods.ensemble.shown import Ensemble
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import Zoom

_DISSIMILAR = 4


class MemberBrowser:
    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
        # Equal scales, not one: Bokeh paints every plot of a shared scale when any has new data.
        zoom, colours = Zoom(ensemble.window), ensemble.colours
        base = ensemble.section(zoom, colours(), "Base model")
        base.show_model(ensemble.base)
        self._trial = ensemble.section(zoom, colours(), "Trial")
        self._result = ensemble.section(zoom, colours(), "Result")
        self._difference = ensemble.section(
            zoom,
            ensemble.changes(),
            f"Result minus base: red is {plot_style.red_means(ensemble.base)}",
        )
        quantity = QuantityChoice(base, self._trial, self._result, self._difference)
        self._stamp = Label(x=8, y=8, x_units="screen", y_units="screen", text="REJECTED")
        self._stamp.update(text_color="white", background_fill_color=REJECTED, padding=4)
        self._result.plot.add_layout(self._stamp)

        picker = MemberPicker(ensemble, self._show)
        self.view = column(
            picker.above,
            quantity.view,
            row(base.view, self._result.view),
            row(self._trial.view, self._difference.view),
            picker.below,
        )

    def _show(self, member: Member) -> None:
        self._trial.show_model(member.trial)
        self._result.show_model(member.model)
        self._difference.show_model(member.model, self._ensemble.base)
        self._stamp.visible = not member.accepted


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
