"""The tables of a layered result, for a page or a CSV file. No cell holds a user's text."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.earth.model import Model


@dataclass(frozen=True)
class Table:
    heads: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def as_csv(self) -> bytes:
        text = io.StringIO()
        cells = [[f"{v:.9g}" if isinstance(v, float) else v for v in row] for row in self.rows]
        csv.writer(text, lineterminator="\n").writerows([self.heads, *cells])
        return text.getvalue().encode()


def layer_tables(model: Model, summary: Json) -> dict[str, Table]:
    """Return, by file name, the table of a layered model and those that its summary holds."""
    if not model.is_layered:
        return {}
    tables = {"layers.csv": _layers(model)}
    if "minima" in summary:
        tables["minima.csv"] = _models("minimum", summary["minima"])
        tables["by_layers.csv"] = _models("layers", summary["by_layers"])
    if isinstance(summary.get("parameters"), list):  # In a spectrum it is a number.
        tables |= {"sensitivity.csv": _sensitivity(summary), "tradeoff.csv": _tradeoff(summary)}
    return tables


def _layers(model: Model) -> Table:
    tops, rho = model.mesh.z_edges_m[:-1], model.resistivity_ohm_m[:, 0]
    thickness = [*model.thickness_m, None]
    rows = [
        (number + 1, top, h, value, h and h / value)
        for number, (top, h, value) in enumerate(zip(tops, thickness, rho, strict=True))
    ]
    return Table(("layer", "top_m", "thickness_m", "resistivity_ohm_m", "conductance_s"), rows)


def _model_heads(layers: int) -> list[str]:
    return [f"rho{j + 1}_ohm_m" for j in range(layers)] + [f"h{j + 1}_m" for j in range(layers - 1)]


def _model_cells(entry: Json, layers: int) -> list[Any]:
    blanks = [None] * (layers - len(entry["resistivity_ohm_m"]))
    return [
        entry["epsilon"],
        entry["rms"],
        *entry["resistivity_ohm_m"],
        *blanks,
        *entry["thickness_m"],
        *blanks,
    ]


def _models(what: str, entries: Sequence[Json]) -> Table:
    layers = int(np.max([len(entry["resistivity_ohm_m"]) for entry in entries]))
    rows = [[number + 1, *_model_cells(entry, layers)] for number, entry in enumerate(entries)]
    return Table([what, "epsilon", "rms", *_model_heads(layers)], rows)


def _sensitivity(summary: Json) -> Table:
    """Return each parameter's range with the others fixed; `_tradeoff` lets them move."""
    keys = ("min", "max", "min_open", "max_open")
    rows = [
        [e["name"], _ascii(e), e["best"], *(e["alone"][k] for k in keys)]
        for e in summary["parameters"]
    ]
    return Table(["name", "unit", "best", *(f"{key}_others_fixed" for key in keys)], rows)


def _tradeoff(summary: Json) -> Table:
    layers = summary["layers"]
    rows = [
        [
            e["name"],
            _ascii(e),
            e["best"],
            end,
            e[end],
            e[f"{end}_open"],
            *_model_cells(e[f"{end}_model"], layers),
            e.get(f"{end}_pegged"),
        ]
        for e in (*summary["parameters"], *summary["derived"])
        for end in ("min", "max")
    ]
    heads = ["name", "unit", "best", "end", "value", "open", "epsilon", "rms"]
    return Table([*heads, *_model_heads(layers), "pegged"], rows)


def _ascii(entry: Json) -> str:
    """Return an entry's unit in ASCII, as spreadsheets often guess an encoding wrongly."""
    return str(entry["unit"]).replace("Ω", "ohm ").replace("²", "2")
