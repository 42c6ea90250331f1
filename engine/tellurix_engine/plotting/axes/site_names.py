"""The sites' names, along the top of a Matplotlib section."""

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from tellurix_engine.data.table import COILS, DataTable

_LABEL = "_site_name"
_SIZE, _LETTER_EMS, _LINE_EMS = 0.8, 0.62, 1.1
_PANEL_SHARE = 0.72
"""The share of its column that a section fills, beside its labels and its colour bar."""
_ABOVE_PT, _LONGEST = 4, 14


def name_sites(ax: Axes, data: DataTable) -> None:
    """Name the sites in view that have room, upright if need be, in place of any earlier names."""
    clear_names(ax)
    if data.has(*COILS).any():  # Soundings along a flight line have only numbers.
        return
    figure, (left, right), y_km = ax.get_figure(root=True), ax.get_xlim(), data.site_y_m / 1e3
    assert figure is not None
    columns = ax.get_gridspec().ncols  # type: ignore[union-attr]
    size = _SIZE * rcParams["font.size"]
    ems = (
        (y_km - left) / (right - left) * _PANEL_SHARE * 72 * figure.get_figwidth() / columns / size
    )
    seen = [at for at in np.argsort(y_km) if left <= y_km[at] <= right]
    names = {at: _shortened(data.sites[at].name) for at in seen}
    widest = _LETTER_EMS * (1 + max(map(len, names.values()), default=0))
    rotation = 0 if (np.diff(ems[seen]) > widest).all() else 90
    above = offset_copy(ax.get_xaxis_transform(), figure, y=_ABOVE_PT, units="points")
    last = -np.inf
    for at, name in names.items():
        if ems[at] - last >= _LINE_EMS:
            last = ems[at]
            words = ax.text(y_km[at], 1, name, transform=above, size=size, parse_math=False)
            words.set(label=_LABEL, ha="center", va="bottom", rotation=rotation)


def clear_names(ax: Axes) -> None:
    for words in _names_on(ax):
        words.remove()


def names_height_pt(ax: Axes) -> float:
    """Return how far a title must be raised to clear the names."""
    heights = (
        (_LETTER_EMS * len(words.get_text()) if words.get_rotation() else _LINE_EMS)
        * float(words.get_fontsize())
        for words in _names_on(ax)
    )
    return max(heights, default=0.0)


def _names_on(ax: Axes) -> list[Text]:
    return [words for words in ax.texts if words.get_label() == _LABEL]


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST else f"…{name[1 - _LONGEST :]}"
