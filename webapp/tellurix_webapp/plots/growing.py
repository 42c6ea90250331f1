"""Plots that grow with the window."""

from typing import Any

_LAPTOP_PX = 768
WRAPPING = {"gap": "6px 16px", "flex-wrap": "wrap"}
"""The styles of a row whose parts go one under another when they lack room."""


def share(parts: int, least_px: int) -> dict[str, str]:
    """Return the styles of a part of a `WRAPPING` row, which takes so many parts of spare room."""
    return {"flex": f"{parts} 1 {least_px}px", "min-width": "0"}


def grow(plot: Any) -> None:
    """Keep a plot's height in a laptop's window, and raise it in step with a taller one."""
    # Not `height`, which a column overrides with its flex basis.
    vh = 100 * plot.height / _LAPTOP_PX
    plot.styles = {"min-height": f"min({vh:.2f}vh, {2 * plot.height}px)"}
