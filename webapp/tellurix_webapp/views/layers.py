"""The parts that show a layered result, on the Sounding page and on a run's."""

import base64
from collections.abc import Callable, Sequence
from typing import Any

from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.tradeoff.pairs import pair_map
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.inversion.layers.quantities import measure, title
from tellurix_engine.inversion.layers.space import Space
from tellurix_engine.io.models.model_file import model_to_json
from tellurix_engine.plotting.content.layers import (
    layer_count_chart,
    misfit_key,
    pair_chart,
    tradeoff_chart,
)
from tellurix_engine.plotting.plot_style import window
from tellurix_engine.prose import Unit, plain
from tellurix_engine.results.layer_tables import layer_tables
from tellurix_webapp.background import Latest
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import GAP, WRAPPING, column, row, share
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.layers.fit import LayerFit
from tellurix_webapp.plots.layers.model import LayerPlot

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LISTED_LAYERS = 12


def lengths_of(result: Result) -> Unit:
    """Return the unit of the depths in a result's picture, which its tables share."""
    return window(result.model, result.observed).depth_unit


def model_and_fit(result: Result) -> Viewable:
    """Show the data and response, the model, and its layers if they are few."""
    model, fit, plot = result.model, LayerFit(result.observed, 460), LayerPlot(460)
    fit.show(result.predicted())
    plot.frame(result.observed, model, result.arrays.get("acceptable"))
    plot.show(model)
    unit_of_depth = lengths_of(result)
    layers = [
        [number, *(at and at / unit_of_depth.metres for at in (top, thickness)), *rest]
        for number, top, thickness, *rest in layer_tables(model, {})["layers.csv"].rows
    ]
    lengths = (f"{name} ({unit_of_depth.name})" for name in ("Top", "Thickness"))
    heads = ("Layer", *lengths, "ρ (Ωm)", "Conductance (S)")
    table = [_numbers(heads, layers)] if len(layers) <= _LISTED_LAYERS else []
    side = column(
        *table, downloads(model, result.summary), styles={"flex": f"0 1 {460 if table else 200}px"}
    )
    plots = row(fit.view, plot.view, styles=GAP | share(1, 620))
    return row(plots, side, styles=GAP | {"flex-wrap": "wrap"})


def downloads(model: Model, summary: Json) -> Viewable:
    """Link the tables as CSV and the model as JSON. They are small, so the links hold them."""
    files = {name: table.as_csv() for name, table in layer_tables(model, summary).items()}
    files["model.json"] = model_to_json(model).encode()
    start = "data:application/octet-stream;base64,"
    return text(
        "layers.files",
        [(name, start + base64.b64encode(body).decode()) for name, body in files.items()],
    )


def sentences(summary: Json) -> Viewable:
    symbol = misfit_key(summary)[1]
    lead = (
        f"Over all the models that were found with {symbol} up to {summary['limit']:.4g}, which is "
        f"{summary['limit'] / summary['least']:.3g} times the least. These are ranges, "
        "not probabilities."
    )
    return text("layers.sentences", summary["sentences"], lead)


def diagram(summary: Json) -> Viewable:
    rows = len(summary["parameters"]) + len(summary["derived"])
    return ChartView(tradeoff_chart(summary), 90 + 24 * rows).view


def what_is_fixed(summary: Json) -> Viewable:
    words = column(sentences(summary), styles=share(1, 400))
    return row(words, column(diagram(summary), styles=share(3, 620)), styles=WRAPPING)


def sensitivity_matrix(summary: Json, lengths: Unit) -> Viewable:
    rows = [
        [
            label,
            *(_end(ends, "min", scale) for ends in (e, e["alone"])),
            e["best"] / scale,
            *(_end(ends, "max", scale) for ends in (e["alone"], e)),
        ]
        for e in summary["parameters"]
        for label, scale in [measure(e["name"], lengths)]
    ]
    heads = (
        "",
        "Least, all else free",
        "Least, alone",
        "Best",
        "Greatest, alone",
        "Greatest, all else free",
    )
    about = (
        "Alone, a parameter moves while all the others keep their best values. An open end was "
        "stopped by a limit on the layers, not by the data."
    )
    return column(text("hint", about), _numbers(heads, rows), max_width=900)


def tradeoff_matrix(summary: Json, lengths: Unit) -> Viewable:
    key, symbol = misfit_key(summary)
    rows = []
    for entry in (*summary["parameters"], *summary["derived"]):
        label, scale = measure(entry["name"], lengths)
        for end, word in (("min", "least"), ("max", "greatest")):
            model = entry[f"{end}_model"]
            cells = [_end(entry, end, scale), *_cells(model, lengths), f"{model[key]:.4g}"]
            rows.append([f"{label}, {word}", *cells])
    about = (
        "Each row is a whole model that fits, with one quantity as small or as large as it can be."
    )
    return column(
        text("hint", about),
        _numbers(["", "Value", *_heads(summary["layers"], lengths), symbol], rows),
    )


def minima(summary: Json, lengths: Unit) -> Viewable:
    rows = [
        [n, f"{e['epsilon']:.4g}", f"{e['rms']:.2f}", *_cells(e, lengths)]
        for n, e in enumerate(summary["minima"], 1)
    ]
    about = (
        "The distinct minima that the starts led to, of those that beat fewer layers. Models along "
        "one valley answer alike, and count as one."
    )
    return column(
        text("hint", about),
        _numbers(["Minimum", "ε", "RMS", *_heads(summary["layers"], lengths)], rows),
    )


def number_of_layers(summary: Json, settings: Json) -> Viewable:
    about = [
        "The least misfit falls quickly until there are enough layers, and then hardly at all. The "
        "proposal is the fewest that come within 5% of what any number reaches, allowing for "
        "the noise that each extra parameter absorbs.",
        "Too few layers leave part of the curve unexplained, and give separate minima that each "
        "fit a different part. Too many have nothing to fit but noise: the best model is no longer "
        "unique, and every range widens unless pegs hold it.",
    ]
    curve = ChartView(layer_count_chart(summary, *misfit_key(settings)), 280).view
    return row(curve, column(*(text("hint", words) for words in about)), styles={"gap": "24px"})


def pairs(
    space: Callable[[], Space],
    summary: Json,
    acceptable: FloatArray,
    pair: Sequence[str] | None,
    lengths: Unit,
) -> Viewable:
    """Let the user choose two parameters, and map their plane."""
    if not pair:
        return text("hint", "A pair needs two parameters that are free to move.")
    free = {e["name"]: title(e["name"]) for e in summary["parameters"] if not e["pegged"]}
    fields = [
        choice(label, free, name, max_width=260)
        for label, name in zip(("Across", "Up"), pair, strict=True)
    ]
    problem, busy, picture = text(), text(), column()
    work = Latest(problem, lambda: setattr(busy, "object", ""))

    def update(*_: object) -> None:
        names = fields[0].value, fields[1].value
        busy.object = html("layers.busy", "Mapping the pair…")

        def show(plane: Any) -> None:
            chart = pair_chart(plane, names, summary, misfit_key(summary)[1], lengths)
            picture.objects = [ChartView(chart, 430, "right", max_width=860).view]
            busy.object = ""

        work.start(lambda _: pair_map(space(), acceptable, names), show)

    for field in fields:
        field.param.watch(update, "value")
    update()
    about = "At each point the other parameters are fitted again. The curve follows the valley."
    return column(
        row(*fields, column(busy, align="end")),
        text("hint", about),
        problem,
        picture,
        min_height=520,
    )


def _numbers(heads: Sequence[str], rows: Sequence[Sequence[Any]]) -> Viewable:
    shown = [[_written(cell) for cell in cells] for cells in rows]
    return text("layers.numbers", heads, shown)


def _written(cell: Any) -> Any:
    if isinstance(cell, float):
        return f"{float(plain(cell)):,.12g}"
    return "" if cell is None else cell


def _end(ends: Json, end: str, scale: float) -> Json:
    return {
        "value": _written(ends[end] / scale),
        "open": ends[f"{end}_open"],
        "pegged": ends.get(f"{end}_pegged"),
    }


def _heads(layers: int, lengths: Unit) -> list[str]:
    names = [f"ρ{j + 1} (Ωm)" for j in range(layers)]
    names += [f"h{j + 1} ({lengths.name})" for j in range(layers - 1)]
    return [name.translate(_SUBSCRIPTS) for name in names]


def _cells(model: Json, lengths: Unit) -> list[float]:
    thicknesses = (metres / lengths.metres for metres in model["thickness_m"])
    return [float(value) for value in (*model["resistivity_ohm_m"], *thicknesses)]
