"""Site names on a map or a section. The browser writes those that have room, at any zoom."""

from typing import Any, Literal

from bokeh.models import ColumnDataSource, GlyphRenderer
from bokeh.plotting import figure

from tellurix_engine.plotting.chart import INK


def name_sites(
    plot: figure,
    source: ColumnDataSource,
    gap_px: float = 5,
    side: Literal["around", "above"] = "around",
    spacing_px: float = 0,
) -> "GlyphRenderer[Any]":
    """Write each `name` of the source `gap_px` from its `x` and `y`. Earlier rows come first.

    On a map, a name takes any free side of its site. On a section it stays "above", and may lie
    outside the frame, so the plot needs about 12 pixels more than `gap_px` of border there.
    Named sites are at least `spacing_px` apart.
    """
    drawn = plot.text(
        text="name",
        source=source,
        anchor="center",
        text_font_size="11px",
        text_color=INK,
        background_fill_color="white",
        background_fill_alpha=0.6,
        level="glyph" if side == "around" else "overlay",
    )
    drawn.glyph.tags = ["site names", side, gap_px, spacing_px]  # Read by assets/site_names.js.
    drawn.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    return drawn
