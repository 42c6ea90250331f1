"""The Data page's panels for the line and the periods, and for the error floors."""

from functools import partial
from typing import Any

from panel.viewable import Viewable

from tellurix_engine.data.geography.projection import is_located
from tellurix_engine.data.processing.profile_settings import ProfileSettings
from tellurix_engine.prose import plain
from tellurix_webapp.forms.settings_form import written
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.pages.data.fields import (
    action,
    bound,
    number,
    period_end,
    setting_fields,
    text_field,
    with_entry,
)
from tellurix_webapp.pages.data.state import PageState

_BY_COMPONENT = (
    {"Zxy": "Zxy (TE)", "Zyx": "Zyx (TM)", "Zxx": "Zxx", "Zyy": "Zyy"},
    {"rho_xy": "ρ, TE", "rho_yx": "ρ, TM", "phase_xy": "φ, TE (°)", "phase_yx": "φ, TM (°)"},
    {"Tx": "Tx", "Ty": "Ty", "Zdet": "Zdet"},
)


def line_panel(state: PageState) -> Viewable:
    names = ("line_azimuth_deg", "strike_deg")
    line, strike = setting_fields(state, dict.fromkeys(names, ""))
    (ends,) = setting_fields(state, {"line_ends": "through all the sites"})
    width = bound(
        state,
        text_field("Corridor width (km)", "every site", "Only sites this near the line are used."),
        lambda: written((metres := state.settings.corridor_width_m) and metres / 1e3),
        lambda typed: state.change(corridor_width_m=number(typed, 1e3)),
    )
    refit = action(
        "Fit the line again",
        lambda: state.change(line_ends=None, corridor_width_m=None, line_azimuth_deg=None),
    )
    refit.align = "end"
    corridor = row(width, refit)

    def show() -> None:
        corridor.visible = state.settings.line_ends is not None
        for field, name in ((line, names[0]), (strike, names[1])) if state.profile else ():
            angle = getattr(state.profile, name)
            field.placeholder = "not known" if angle is None else f"{angle:.1f} (auto)"
        if state.is_array:
            line.placeholder = "none: an array"

    state.watch(show)
    return column(
        row(line, strike),
        text("hint", "To choose sites by a corridor, drag a line on the map or type its ends."),
        ends,
        corridor,
        *_period_fields(state),
    )


def periods_panel(state: PageState) -> Viewable:
    """Return what a single site has in place of a line. One with a latitude can be turned."""
    (strike,) = setting_fields(state, {"strike_deg": "as in the file"})
    state.watch(lambda: setattr(strike, "visible", is_located(state.survey.sites[0])))
    return column(*_period_fields(state), strike)


def _period_fields(state: PageState) -> list[Viewable]:
    ends = row(_period_field(state, False), _period_field(state, True))
    return [ends, *setting_fields(state, {"periods_per_decade": "all are kept"})]


def _period_field(state: PageState, is_longest: bool) -> Any:
    name, periods_s = "max_period_s" if is_longest else "min_period_s", state.table.period_s
    about = ProfileSettings.fields()[name]
    shown = plain(periods_s.max() if is_longest else periods_s.min())
    return bound(
        state,
        text_field(f"{about.title} (s)", shown, about.description),
        lambda: written(getattr(state.settings, name)),
        lambda typed: state.change(**{name: period_end(state, typed, is_longest)}),
    )


def floors_panel(state: PageState) -> Viewable:
    names = ("error_floor", "tipper_floor", "rho_floor", "phase_floor_deg")
    error, tipper, rho, phase = setting_fields(state, dict.fromkeys(names, ""))
    fields: dict[str, Any] = {}

    def read(component: str) -> str:
        return written(state.floors.component_floors.get(component))

    def write(component: str, typed: str) -> None:
        floors = with_entry(state.floors.component_floors, component, number(typed))
        state.change(component_floors=floors)

    for labels in _BY_COMPONENT:
        for name, label in labels.items():
            field = text_field(label, "")
            fields[name] = bound(state, field, partial(read, name), partial(write, name))

    def show() -> None:
        general = state.floors.model_copy(update={"component_floors": {}})
        rho.placeholder = plain(general.floor_of("rho_xy"))
        phase.placeholder = plain(general.floor_of("phase_xy"))
        for name, field in fields.items():
            field.placeholder = plain(state.floors.floor_of(name))

    state.watch(show)
    return column(
        row(error, tipper),
        row(rho, phase),
        text("data.part", "By component", "Grey numbers are the floors now in force."),
        *(row(*map(fields.get, labels), styles={"gap": "6px"}) for labels in _BY_COMPONENT),
    )
