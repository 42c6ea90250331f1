"""The result of a recovery test: what went in beside what came out."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.appraisal.recovery import RECOVERED, percent
from engine.conventions import FloatArray
from engine.data.lengths import unit_for
from engine.data.prose import plain
from engine.earth.model import Model
from engine.method import Result
from engine.output import recovery_figures as shared
from webapp.layout import column, row
from webapp.markup import text
from webapp.plots.quantity_choice import QuantityChoice
from webapp.plots.section import Scale, Section, Zoom, change_scale, resistivity_scale
from webapp.plots.style import (
    ACCENT,
    MUTED,
    label_depths,
    new_figure,
    shown,
)
from webapp.views import Tabs
from webapp.views.fit import fit_view
from webapp.visit import Visit

_HEIGHT = 250
_CONTROL = (
    "The anomaly recovered is the model recovered less a control: the same inversion of the "
    "background's data alone, with the same noise. Red is more conductive."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    came_back = result.summary["recovered_to_m"] == result.summary["input_to_m"]
    return text("notices", [result.sentence], "good" if came_back else "warning"), {
        "In and out": lambda: _sections(result),
        "By depth": lambda: _by_depth(result),
        "Fit to the synthetic data": lambda: fit_view(shared.as_inversion(result)),
    }


def _sections(result: Result) -> Viewable:
    zoom = Zoom(shared.window(result))
    colours = resistivity_scale(*shared.colour_range(result))
    changes = change_scale(shared.anomaly_reach(result))
    outlines = [edit["region"] for edit in result.settings["edits"] if edit["op"] == "paint"]

    quantity = QuantityChoice()

    def drawn(values: FloatArray | Model, scale: Scale, title: str) -> Viewable:
        section = Section(result.observed, zoom, scale, _HEIGHT, title)
        if isinstance(values, Model):
            quantity.govern(section)
            section.show_model(values)
        else:
            section.show(result.model.mesh, values)
        section.outline(*outlines)
        return section.view

    def model(name: str, title: str) -> Viewable:
        return drawn(result.models[name], colours, title)

    return column(
        quantity.view,
        row(*(model(name, title) for name, title in shared.MODELS.items())),
        row(*(drawn(result.arrays[name], changes, t) for name, t in shared.ANOMALIES.items())),
        row(text("hint", _CONTROL), model("control", "The control: recovered without the anomaly")),
    )


def _by_depth(result: Result) -> Viewable:
    summary = result.summary
    layers = summary["layers"]
    shares = [100 * layer["share"] for layer in layers]
    is_layered = result.model.is_layered
    least_m = shared.window(result).top_m if is_layered else min(0, layers[0]["top_m"])
    plot = new_figure(
        height=380,
        y_axis_type="log" if is_layered else "linear",
        x_range=(min(0, *shares), max(100, *shares) + 3),
        y_range=(1.05 * summary["input_to_m"] / 1e3, least_m / 1e3),
        x_axis_label="Share of the anomaly that came back (%)",
    )
    label_depths(plot, unit := unit_for(summary["input_to_m"]))
    top, bottom = (
        [max(layer[side], least_m) / 1e3 for layer in layers] for side in ("top_m", "bottom_m")
    )
    plot.quad(left=0, right=shares, top=top, bottom=bottom, color=ACCENT, fill_alpha=0.6)
    plot.vspan(x=[100 * RECOVERED], line_color=MUTED, line_dash="dashed")

    board = summary["pattern"] == "checkerboard"
    heads = ["Row" if board else "Body", "Along (km)", f"Depth ({unit.name})", "Came back"]
    heads += [] if board else ["Put in (Ωm)", "Recovered (Ωm)"]
    rows = []
    for number, part in enumerate(summary["parts"], start=1):
        y0, y1 = (plain(metres / 1e3) for metres in part["box_m"][:2])
        z0, z1 = (plain(metres / unit.metres) for metres in part["box_m"][2:])
        cells = [str(number), f"{y0} to {y1}", f"{z0} to {z1}", percent(part["share"])]
        rows.append([*cells, plain(part["input_ohm_m"]), plain(part["recovered_ohm_m"])])
    key = (
        "The share is of the contrast in log resistivity, within the cells that were changed. "
        "Outside them, the anomaly moved the model by up to "
        f"{summary['largest_elsewhere']:.2f} decades."
    )
    kept = [at for at in range(len(heads)) if at != 1 or not is_layered]
    table = text("table", [heads[at] for at in kept], [[r[at] for at in kept] for r in rows])
    return row(shown(plot), column(table, text("hint", key)))
