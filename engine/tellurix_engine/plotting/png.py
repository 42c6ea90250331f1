"""Figures as PNG, drawn by one thread at a time."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from matplotlib.figure import Figure

DRAWING = threading.RLock()
"""The lock to hold while drawing: Matplotlib's style and fonts are global to the process."""
_DPI = 120


def pngs(draw: Callable[[], Mapping[str, Figure]], dpi: int = _DPI) -> Iterator[tuple[str, bytes]]:
    """Yield the name and PNG bytes of each figure that `draw` returns."""
    with _drawing():
        drawn = draw()
    for name, figure in drawn.items():
        png = io.BytesIO()
        with _drawing():
            figure.savefig(png, format="png", dpi=dpi)
        yield name, png.getvalue()


@contextmanager
def _drawing() -> Iterator[None]:
    with DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A site's name, in any script.
        yield
