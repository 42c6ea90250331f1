"""Plots that grow with the window."""

from typing import Any

_LAPTOP_PX, _MOST_GROWTH = 768, 1.6


def growing(height: int) -> dict[str, Any]:
    """Return a figure's options for this height on a laptop, and more in a taller window."""
    share, most = 100 * height / _LAPTOP_PX, _MOST_GROWTH * height
    return {
        "height": height,
        "styles": {"min-height": f"clamp({height}px, {share:.2f}vh, {most:.0f}px)"},
    }


def grow(plot: Any) -> None:
    plot.update(**growing(plot.height))
