"""The L-surface of Pek, Santos and Li (Fig. 5), and their grid of models (Fig. 4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.anisotropy import QUANTITIES
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.models.fields import section_of

STRUCTURE, ANISOTROPY = "Structure penalty Φs", "Anisotropy penalty Φa"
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


def lattice(results: Sequence[Result]) -> list[list[Node | None]]:
    """Return the runs as [λs][λa], both rising, with gaps for those that are missing."""
    nodes = {node.weights: node for node in map(Node, results)}
    rows, columns = (sorted(set(axis)) for axis in zip(*nodes, strict=True))
    return [[nodes.get((s, a)) for a in columns] for s in rows]


def lines(results: Sequence[Result]) -> Iterator[tuple[list[Node], bool]]:
    """Yield the runs that share a weight, and whether that is λs."""
    grid = lattice(results)
    for is_structure, groups in ((True, grid), (False, list(zip(*grid, strict=True)))):
        for group in groups:
            yield [node for node in group if node], is_structure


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
    for nodes, is_structure in lines(results):
        at = np.array([place(node) for node in nodes])
        style = {"color": "#1d4ed8" if is_structure else "#b45309", "linewidth": 1}
        ax.plot(*at.T, "o-" if is_structure else "--", markersize=3, **style)
        name, end = ("λs", 0) if is_structure else ("λa", -1)
        side = "top" if is_structure else "bottom"
        words = f"  {name} = {nodes[0].weights[not is_structure]:g}"
        ax.text(*at[end], words, color=style["color"], fontsize="small", va=side)
    ax.set(xlabel=f"{STRUCTURE} (log₁₀)", ylabel=f"{ANISOTROPY} (log₁₀)", zlabel="RMS misfit")
    ax.view_init(elev=22, azim=35)
    ax.set_box_aspect(None, zoom=0.88)
    return figure


def _models(results: Sequence[Result], name: str) -> Figure:
    grid, section, models = lattice(results), section_of(results[0]), [r.model for r in results]

    def field(node: Node) -> Field:
        title = f"{node.label}: RMS {node.result.rms:.2f}"
        return section.quantity_field(QUANTITIES[name], node.result.model, title, models)

    fields = [field(node) if node else None for row in grid for node in row]
    figure = section.figure(fields, len(grid[0]))
    figure.suptitle(QUANTITIES[name].title)
    return figure
