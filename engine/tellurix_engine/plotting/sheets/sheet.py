"""A figure of many small panels, drawn without Matplotlib's axes.

An `Axes` takes tens of milliseconds to make and lay out, and a sheet may have hundreds of panels.
Here every length is in points, measured from the top left corner.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from tellurix_engine.conventions import FloatArray

SMALL = 0.8
"""The size of ticks' labels and of sites' names, relative to the font size."""
MM = 72 / 25.4
_LONGEST_NAME = 20
Ticks = list[tuple[float, str]]
"""Values, with their labels."""


class NoRoomError(Exception):
    """The panels would be too small to read."""


@dataclass(frozen=True)
class Page:
    """The size and the choices of a sheet. The defaults suit a screen."""

    width_pt: float = 792.0
    height_pt: float | None = None
    """By default, what suits the panels."""
    most_height_pt: float = 1000.0
    """The default height exceeds this only if the panels would be illegible."""
    font_pt: float = 10.0
    titles: bool = True
    letters: bool = False
    low_ohm_m: float | None = None
    high_ohm_m: float | None = None
    """With `low_ohm_m`, the ends of the colours of apparent resistivity."""


@dataclass(frozen=True)
class Scale:
    """A linear axis: the values `low` and `high` lie at the points `start` and `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: ArrayLike) -> FloatArray:
        """Return where values lie. Those beyond the limits lie on them."""
        share = (np.asarray(value, dtype=np.float64) - self.low) / (self.high - self.low)
        return np.asarray(self.start + np.clip(share, 0, 1) * (self.end - self.start))

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def ticks(self, steps: tuple[float, ...], apart_pt: float) -> Ticks:
        """Return the multiples of the first of `steps` that leaves this much room between them."""
        least = apart_pt * (self.high - self.low) / self.length
        step = next((step for step in steps if step >= least), steps[-1])
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [(n * step, f"{n * step:g}".replace("-", "−")) for n in range(first, last + 1)]

    def log_ticks(self, apart_pt: float) -> Ticks:
        """Return round numbers this far apart or more, for a scale that holds their logarithms."""
        decade_pt = self.length / (self.high - self.low)
        decades = range(math.floor(self.low), math.ceil(self.high) + 1)
        if self.high - self.low < 2.1 and decade_pt * math.log10(3) >= apart_pt:
            logs = [n + math.log10(part) for n in decades for part in (1, 3)]
        else:
            step = max(1, math.ceil(apart_pt / decade_pt))
            inside = [n for n in decades if self.low <= n <= self.high]
            logs = [float(n) for n in inside[::step]]
        return [(at, f"{10.0**at:g}") for at in logs if self.low - 1e-9 <= at <= self.high + 1e-9]


class Sheet:
    """Draws in points. Lines and markers of one style are gathered into one artist."""

    def __init__(self, page: Page, height_pt: float) -> None:
        self._em = page.font_pt
        self._figure = Figure(figsize=(page.width_pt / 72, height_pt / 72))
        inches = Affine2D().scale(1 / 72, -1 / 72).translate(0, height_pt / 72)
        self._points = inches + self._figure.dpi_scale_trans
        self._lines: dict[tuple[tuple[str, Any], ...], list[FloatArray]] = {}

    def text(self, x: ArrayLike, y: ArrayLike, words: str, size: float = 1, **style: Any) -> None:
        """Write words as they are, with no TeX. `size` is relative to the font size."""
        style = {"ha": "center", "va": "center_baseline", "fontsize": size * self._em, **style}
        at: tuple[float, float] = np.asarray(x).item(), np.asarray(y).item()
        self._figure.text(*at, words, transform=self._points, parse_math=False, **style)

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        """Add a line, which NaN breaks. `style` is that of a `Line2D`."""
        points = np.column_stack(np.broadcast_arrays(np.ravel(x), np.ravel(y)))
        self._lines.setdefault(tuple(style.items()), []).extend([points, np.full((1, 2), np.nan)])

    def strokes(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, **style: Any
    ) -> None:
        """Add a straight line from each (x0, y0) to its (x1, y1)."""
        x0, y0, x1, y1, gap = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
        x, y = np.stack([x0, x1, gap], axis=-1), np.stack([y0, y1, gap], axis=-1)
        self.line(x, y, solid_capstyle="butt", **style)

    def frame(self, x: Scale, y: Scale) -> None:
        across, down = np.array([x.start, x.end]), np.array([y.start, y.end])
        self.line(across[[0, 1, 1, 0, 0]], down[[0, 0, 1, 1, 0]], **self.rule)

    @property
    def rule(self) -> dict[str, Any]:
        """The style of frames and ticks."""
        return {"color": "black", "linewidth": 0.06 * self._em, "zorder": 5}

    def label_y(self, x: float, y: Scale, ticks: Ticks, side: int = -1) -> None:
        """Tick and label a vertical axis at `x`, on its left or (with `side` 1) on its right.

        A label at either end is moved inwards, clear of those of a neighbouring axis.
        """
        top, bottom = sorted((y.start, y.end))
        for value, label in ticks:
            self.strokes(x, y(value), x + 0.25 * side * self._em, y(value), **self.rule)
            align = "right" if side < 0 else "left"
            at = np.clip(y(value), top + 0.4 * self._em, bottom - 0.4 * self._em)
            self.text(x + 0.4 * side * self._em, at, label, SMALL, ha=align)

    def label_x(self, x: Scale, y: float, ticks: Ticks) -> None:
        """Tick and label a horizontal axis, below `y`."""
        for value, label in ticks:
            self.strokes(x(value), y, x(value), y + 0.25 * self._em, **self.rule)
            self.text(x(value), y + 0.8 * self._em, label, SMALL)

    def cells(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colours: FloatArray
    ) -> None:
        """Fill rectangles. They are an image in a PDF or an SVG, so that no seams show."""
        x0, y0, x1, y1 = np.broadcast_arrays(x0, y0, x1, y1)
        corners = np.stack([x0, y0, x1, y0, x1, y1, x0, y1], axis=-1).reshape(-1, 4, 2)
        paint: Any = {"facecolors": colours, "linewidths": 0, "antialiaseds": False}
        self._figure.add_artist(
            PolyCollection(list(corners), transform=self._points, rasterized=True, **paint)
        )

    def finished(self) -> Figure:
        for style, parts in self._lines.items():
            x, y = np.concatenate(parts).T
            self._figure.add_artist(Line2D(x, y, transform=self._points, **dict(style)))
        return self._figure


def width_of(words: str, size_pt: float) -> float:
    font = FontProperties(size=size_pt)
    return float(text_to_path.get_text_width_height_descent(words, font, ismath=False)[0])


def short_name(name: str) -> str:
    """Return a site's name on one line. A long one loses its middle: names differ at the ends."""
    name, half = " ".join(name.split()), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def at_least(low: float, high: float, span: float) -> tuple[float, float]:
    """Widen limits evenly, until they are `span` apart."""
    pad = max(0.0, span - (high - low)) / 2
    return float(low - pad), float(high + pad)
