"""The L-surface of Pek, Santos and Li (Fig. 5), and their grid of models (Fig. 4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.chart import BLUE, GREY, Axis, Chart, Dash, Series, points
from tellurix_engine.plotting.content.anisotropy import QUANTITIES
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.models.fields import section_of
from tellurix_engine.plotting.plot_style import MISFIT_PALETTE

STRUCTURE, ANISOTROPY = "Structure penalty Φs", "Anisotropy penalty Φa"
_STYLES: dict[str, tuple[str, Dash]] = {"λs": (BLUE, "solid"), "λa": (GREY, "dashed")}
_GRIDS = ("least_horizontal", "greatest_horizontal", "azimuth", "ratio")
_LEAST_PENALTY = 1e-6
"""Replaces the zero penalty of a half-space, which a logarithmic axis cannot show."""


@dataclass(frozen=True, eq=False)
class Node:
    """One run of the surface."""

    result: Result

    @property
    def weights(self) -> tuple[float, float]:
        """λs and λa."""
        alpha, share = (self.result.settings[name] for name in ("alpha", "anisotropy_weight"))
        return alpha, float(f"{alpha * share:.10g}")

    @property
    def penalties(self) -> tuple[float, float]:
        """Φs and Φa."""
        summary = self.result.summary
        structure, anisotropy = summary["structure_penalty"], summary["anisotropy_penalty"]
        return max(structure, _LEAST_PENALTY), max(anisotropy, _LEAST_PENALTY)

    @property
    def label(self) -> str:
        return "λs = {:g}, λa = {:g}".format(*self.weights)

    @property
    def caption(self) -> str:
        return f"{self.label}: RMS {self.result.rms:.2f}"


def lattice(results: Sequence[Result]) -> list[list[Node | None]]:
    """Return the runs as [λs][λa], both rising, with gaps for those that are missing."""
    nodes = {node.weights: node for node in map(Node, results)}
    rows, columns = (sorted(set(axis)) for axis in zip(*nodes, strict=True))
    return [[nodes.get((s, a)) for a in columns] for s in rows]


def surface_chart(results: Sequence[Result]) -> Chart:
    """Return the surface from above: a line for each weight, and last the runs, coloured by RMS."""
    marks = []
    for name, nodes in _lines(results):
        x, y = zip(*(node.penalties for node in nodes), strict=True)
        colour, dash = _STYLES[name]
        marks.append(Series(x, y, colour=colour, line=dash, width=1))
    nodes, rms = [*map(Node, results)], np.array([result.rms for result in results])
    x, y = zip(*(node.penalties for node in nodes), strict=True)
    field = Field("", rms, "RMS misfit", MISFIT_PALETTE, rms.min(), rms.max())
    marks.append(points(x, y, size=14, field=field, hover=[node.caption for node in nodes]))
    return Chart(Axis(STRUCTURE, log=True), Axis(ANISOTROPY, log=True), marks)


def _lines(results: Sequence[Result]) -> Iterator[tuple[str, list[Node]]]:
    """Yield the name of a weight, with each set of runs that share a value of it."""
    grid = lattice(results)
    for name, groups in (("λs", grid), ("λa", list(zip(*grid, strict=True)))):
        for group in groups:
            yield name, [node for node in group if node]


def figures(results: Sequence[Result]) -> dict[str, Figure]:
    return {"l_surface.png": _surface(results)} | {
        f"models_{name}.png": _models(results, name) for name in _GRIDS
    }


def _surface(results: Sequence[Result]) -> Figure:
    figure = Figure(figsize=(8, 6.5), layout="constrained")
    ax: Any = figure.add_subplot(projection="3d")

    def place(node: Node | None) -> list[float]:
        return [*np.log10(node.penalties), node.result.rms] if node else [np.nan] * 3

    corners = np.array([[place(node) for node in row] for row in lattice(results)])
    ax.plot_surface(*np.moveaxis(corners, -1, 0), color="#9ec5e8", alpha=0.5, linewidth=0)
    for name, nodes in _lines(results):
        at, (colour, dash) = np.array([place(node) for node in nodes]), _STYLES[name]
        which, end, side, marker = (0, 0, "top", "o") if name == "λs" else (1, -1, "bottom", "")
        ax.plot(*at.T, color=colour, linestyle=dash, linewidth=1, marker=marker, markersize=3)
        words = f"  {name} = {nodes[0].weights[which]:g}"
        ax.text(*at[end], words, color=colour, fontsize="small", va=side)
    ax.set(xlabel=f"{STRUCTURE} (log₁₀)", ylabel=f"{ANISOTROPY} (log₁₀)", zlabel="RMS misfit")
    ax.view_init(elev=22, azim=35)
    ax.set_box_aspect(None, zoom=0.88)
    return figure


def _models(results: Sequence[Result], name: str) -> Figure:
    grid, section, models = lattice(results), section_of(results[0]), [r.model for r in results]

    def field(node: Node) -> Field:
        return section.quantity_field(QUANTITIES[name], node.result.model, node.caption, models)

    fields = [field(node) if node else None for row in grid for node in row]
    figure = section.figure(fields, len(grid[0]))
    figure.suptitle(QUANTITIES[name].title)
    return figure
