"""The misfit of a sweep's runs against the variation of their models."""

from collections.abc import Sequence

from bokeh.models import ColumnDataSource, HoverTool, TapTool
from bokeh.plotting import figure

from tellurix_engine.conventions import Json
from tellurix_webapp.plots.style import ACCENT, INK, new_figure


def sweep_curve(
    points: Sequence[Json], labels: list[str], is_ordered: bool
) -> tuple[figure, ColumnDataSource]:
    """Return the plot, and the source in which a click selects a run."""
    plot = new_figure(
        height=380, x_axis_label="Variation of the model (decades)", y_axis_label="RMS misfit"
    )
    plot.x_range.range_padding = plot.y_range.range_padding = 0.3
    source = ColumnDataSource(
        {key: [p[key] for p in points] for key in ("variation", "rms")} | {"label": labels}
    )
    if is_ordered:
        plot.line("variation", "rms", source=source, color=ACCENT, nonselection_alpha=1)
    dots = plot.scatter(
        "variation",
        "rms",
        source=source,
        size=11,
        color=ACCENT,
        hit_dilation=1.5,
        selection_color="#f59e0b",
        nonselection_alpha=1,
    )
    words = {"x_offset": 7, "y_offset": -5, "text_font_size": "12px", "text_color": INK}
    plot.text("variation", "rms", "label", source=source, nonselection_alpha=1, **words)
    tips = [("Value", "@label"), ("RMS", "@rms{0.000}")]
    plot.add_tools(
        TapTool(renderers=[dots], visible=False),
        HoverTool(renderers=[dots], tooltips=tips, visible=False),
    )
    return plot, source
