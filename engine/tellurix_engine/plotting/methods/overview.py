"""The figures of a summary: the model with its bodies, and the ensemble's spread."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import HALO, Section, cover
from tellurix_engine.plotting.content import overview as overview_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.models.fields import section_of

_TAG = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "linewidth": 0.8}


def figures(result: Result) -> dict[str, Figure]:
    section = section_of(result, overview_content.window(result))
    title = f"The model and its main bodies (RMS {result.rms:.2f})"
    model = section.resistivity(title, result.model)
    drawn = {"model.png": _with_bodies(result, section, model, is_model=True)}
    if field := overview_content.spread_field(result):
        drawn["spread.png"] = _with_bodies(result, section, field, is_model=False)
    return drawn


def _with_bodies(result: Result, section: Section, field: Field, is_model: bool) -> Figure:
    """Draw a field with the bodies and the depth of investigation, below which a model fades."""
    figure = section.figure([field])
    ax = figure.axes[0]
    km = ax.collections[0].get_transform()
    if is_model:
        cover(ax, overview_content.uninvestigated(result), "white", plot_style.VEIL_OPACITY)
    ax.plot(*overview_content.investigation_line(result), "k:", transform=km, path_effects=HALO)
    for mark in overview_content.marks(result, section.window):
        if is_model and mark.region is not None:
            ax.plot(*mark.region.T, "k--", lw=0.8, transform=km)
        ax.plot(*mark.outline.T, "k-", lw=1.3, transform=km, path_effects=HALO)
        ax.text(*mark.at, mark.label, transform=km, ha="center", va="center", bbox=_TAG)
    return figure
