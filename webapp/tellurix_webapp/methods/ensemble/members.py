"""An ensemble's members: one at a time, and the most different ones side by side."""

import panel as pn
from bokeh.models import Label
from panel.viewable import Viewable

from tellurix_engine.core.method import Member
from tellurix_engine.plotting.content.anisotropy import red_means
from tellurix_engine.plotting.content.fields import Field
from tellurix_webapp.layout import at_once, button, called, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.ensemble.plots import MisfitStrip
from tellurix_webapp.methods.ensemble.state import Ensemble

_DISSIMILAR = 4
_REJECTED = "#b42318"
_KEY = "Click to choose a member. Crosses are rejected; the dashes are the limit."


def members_view(ensemble: Ensemble) -> Viewable:
    viewer, members, facts = ensemble.viewer, ensemble.members, text()
    change = f"Its change from the base: red is {red_means(viewer.model)}"

    def fields(member: Member) -> dict[str, Field]:
        return {
            "result": viewer.resistivity("This member", member.model),
            "trial": viewer.resistivity("Its trial, before it was fitted", member.trial),
            "change": ensemble.change(change, member),
        }

    def choose(at: int) -> None:
        listed.value = at % len(members)

    def describe(member: Member) -> None:
        stamp.visible = not member.accepted
        strip.mark(member)
        facts.object = html("ensemble.member", member)

    def show(member: Member) -> None:
        with at_once():
            panels.update(fields(member))
            describe(member)

    base = {"base": viewer.resistivity("Base model", viewer.model)}
    panels = ensemble.panels(base | fields(members[0]), 250, ["result", "change"])
    stamp = Label(x=8, y=8, x_units="screen", y_units="screen", text="REJECTED")
    stamp.update(text_color="white", background_fill_color=_REJECTED, padding=4)
    if section := panels.sections.get("result"):
        section.plot.add_layout(stamp)
    names = [f"Member {m.index + 1}{'' if m.accepted else ' (rejected)'}" for m in members]
    options = {name: at for at, name in enumerate(names)}
    listed = pn.widgets.Select(options=options, width=190, margin=0, **called("Member"))
    listed.param.watch(lambda to: show(members[to.new]), "value")
    previous = button("Previous", on_click=lambda _: choose(listed.value - 1))
    following = button("Next", on_click=lambda _: choose(listed.value + 1))
    strip = MisfitStrip(members, ensemble.limit, choose)
    describe(members[0])
    above = row(previous, listed, following, facts, min_height=46)
    return column(above, panels.view, text("hint", _KEY), strip.view)


def dissimilar_view(ensemble: Ensemble) -> Viewable:
    viewer, fields = ensemble.viewer, {}
    for member in ensemble.reading.most_dissimilar(_DISSIMILAR, ensemble.cells):
        name = f"Member {member.index + 1}"
        fields[name] = viewer.resistivity(f"{name}: RMS {member.rms:.2f}", member.model)
        fields[f"{name} change"] = ensemble.change(f"{name} minus base", member)
    where = "the region" if viewer.region else "the cells in view"
    about = (
        "All of these fit. The first is the farthest from the median, and each of the others the "
        f"farthest from those above it, in log ρ over {where}."
    )
    return column(text("hint", about), ensemble.panels(fields, 300, list(fields)[::2]).view)
