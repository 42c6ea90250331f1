"""Publication figures: any figure of a result at its printed size, as PNG, SVG or PDF.

The figures of the result folder are drawn in a journal's fonts and then resized, so a new method's
figures need no code here. The sheets of the fit are laid out at their final size instead.
"""

import io
import math
import string
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from tellurix_engine import __version__
from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.core.method import Result
from tellurix_engine.data.geology import Geology, Overlay, overlay_on
from tellurix_engine.errors import InputError
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import tick_colour_bar
from tellurix_engine.plotting.axes.geology import add_legend, draw_overlay
from tellurix_engine.plotting.axes.section import OF_MODEL, PROFILE, SECTION, cells_of
from tellurix_engine.plotting.axes.site_names import clear_names, name_sites, names_height_pt
from tellurix_engine.plotting.axes.volume import CUT, SLICE
from tellurix_engine.plotting.content.resolution import usual_threshold
from tellurix_engine.plotting.content.volumes import unit_of
from tellurix_engine.plotting.figures import resizable_figures
from tellurix_engine.plotting.models.fields import canvas_of, field_figure, field_names
from tellurix_engine.plotting.png import DRAWING
from tellurix_engine.plotting.publication_settings import (
    COLUMNS_MM,
    FORMATS,
    MAX_HEIGHT_MM,
    FigureSettings,
)
from tellurix_engine.plotting.sheets.fit import draw_sheet, sheets_of
from tellurix_engine.plotting.sheets.sheet import MM, NoRoomError, Page
from tellurix_engine.prose import Unit
from tellurix_engine.settings import refuse_unknown

MAX_PIXELS = 1.1e8
_INCH_MM = 25.4
_FONTS = ("Arial", "Helvetica", "Liberation Sans", "Arimo")
_SHEET_SETTINGS = {"font_pt", "titles", "letters", "low_ohm_m", "high_ohm_m"}
_WIDEST_MM = COLUMNS_MM["double"]
_LEAST_PANEL_EMS = 9
"""A narrower panel has no room for its ticks."""


@dataclass(frozen=True, eq=False)
class Figures:
    """The publication figures of a result, with the geology to draw on its sections."""

    result: Result
    geology: Sequence[Geology] = ()
    resolution: Result | None = None
    """A resolution result of the same model, by which poorly resolved cells are faded."""
    most_height_mm: float = MAX_HEIGHT_MM
    """Figures other than the sheets are squeezed to this height."""
    notes: list[str] = field(default_factory=list)

    def names(self) -> tuple[list[str], list[str]]:
        """Return the names of the folder's figures, and those of each model and grid alone."""
        with DRAWING:
            drawn = [_stem(name) for name in resizable_figures(self.result)]
        return [*drawn, *sheets_of(self.result)], list(field_names(self.result))

    def files(
        self, to: str, settings: FigureSettings, name: str | None = None
    ) -> list[tuple[str, bytes]]:
        """Return the name and content of one figure, or else of each of the folder's figures."""
        refuse_unknown([to], FORMATS, "figure format")
        with _printing(settings):
            sheets = sheets_of(self.result)
            if name in sheets:
                return [(f"{name}.{to}", self._sheet(name, to, settings))]
            files = [
                (f"{own}.{to}", self._render(own, figure, to, settings))
                for own, figure in self._chosen(name)
            ]
            for own in sheets if name is None else ():
                try:
                    files.append((f"{own}.{to}", self._sheet(own, to, settings)))
                except InputError as error:  # A size that suits the others may not suit a sheet.
                    self.notes.append(f"Left out {own}. {error}")
            return files

    def document(
        self, draw: Callable[[], Mapping[str, Figure]], settings: FigureSettings
    ) -> dict[str, bytes]:
        """Return the figures that `draw` makes, and then the sheets, as PNG by name.

        The lock is released between figures. One that has no room is left out, with a note.
        """
        with _printing(settings):
            work = {name: partial(self._render, name, figure) for name, figure in draw().items()}
        work |= {name: partial(self._sheet, name) for name in sheets_of(self.result)}
        pngs = {}
        for name, render in work.items():
            try:
                with _printing(settings):
                    pngs[name] = render("png", settings)
            except InputError:
                self.notes.append(f"The figure “{name}” is left out: it has no room on the page.")
        return pngs

    def _sheet(self, name: str, to: str, settings: FigureSettings) -> bytes:
        page = Page(
            width_pt=MM * (settings.width_mm or COLUMNS_MM.get(settings.columns, _WIDEST_MM)),
            height_pt=settings.height_mm and MM * settings.height_mm,
            most_height_pt=MM * MAX_HEIGHT_MM,
            **settings.model_dump(include=_SHEET_SETTINGS),
        )
        try:
            figure = draw_sheet(self.result, name, page)
        except NoRoomError:
            raise InputError(
                f"The figure {name} has no room for its panels at this size. Make it wider or "
                "higher, or lower font_pt."
            ) from None
        height_mm = round(_INCH_MM * figure.get_figheight())
        if height_mm > self.most_height_mm and not settings.height_mm:
            self.notes.append(
                f"To be legible the figure {name} is {height_mm} mm high, which is more than a "
                "page. Make it wider, or lower font_pt."
            )
        return _file_bytes(figure, to, settings)

    def _chosen(self, name: str | None) -> Iterator[tuple[str, Figure]]:
        if name in (alone := field_names(self.result)):
            yield name, field_figure(self.result, alone[name])
            return
        drawn = {_stem(file): figure for file, figure in resizable_figures(self.result).items()}
        refuse_unknown(filter(None, [name]), [*drawn, *sheets_of(self.result), *alone], "figure")
        yield from ((own, figure) for own, figure in drawn.items() if name in (None, own))

    def _render(self, name: str, figure: Figure, to: str, settings: FigureSettings) -> bytes:
        placed = (ax for ax in figure.axes if ax.get_subplotspec() is not None)
        panels = [ax for ax in placed if ax.get_label() != "<colorbar>"]
        crowded = InputError(
            f"The figure {name} has no room for its panels at this size. Make it wider or higher, "
            "lower font_pt, or take one model alone."
        )
        _resize(figure, settings, self.most_height_mm)
        across = max(ax.get_gridspec().ncols for ax in panels)  # type: ignore[union-attr]
        if 72 * figure.get_figwidth() / across < _LEAST_PANEL_EMS * settings.font_pt:
            raise crowded
        sections = [ax for ax in panels if ax.get_label() == SECTION]
        for ax in panels:
            if ax.get_label() in (SECTION, PROFILE):
                _set_limits(ax, settings)
            elif ax.get_label() in (SLICE, CUT):
                _set_volume_limits(ax, settings, unit_of(self.result.model))
        for cells in filter(None, map(cells_of, panels)):  # New limits reset a bar's ticks.
            tick_colour_bar(cells)
        self._add_overlays(figure, sections, settings)
        try:
            _letter_and_wrap(figure, panels, settings)
            if settings.exaggeration and sections:
                _exaggerate(figure, sections, settings)
            return _file_bytes(figure, to, settings)
        except UserWarning:
            raise crowded from None

    def _add_overlays(self, figure: Figure, sections: list[Axes], settings: FigureSettings) -> None:
        """Fade the sections, and give them the boreholes, the horizons and the sites' names."""
        unused = canvas_of(self.result).unused(settings, bool(self.geology))
        self.notes.extend(note for note in unused if note not in self.notes)
        if not sections:
            return
        data = self.result.observed
        overlay = overlay_on(data, self.geology) if settings.geology else Overlay()
        self.notes.extend(note for note in overlay.notes if note not in self.notes)
        for ax in sections:
            is_model = _has_palette(ax, plot_style.RESISTIVITY_PALETTE)
            is_faded = (
                is_model
                or _has_palette(ax, plot_style.CHANGE_PALETTE)
                or ax.collections[0].get_label() == OF_MODEL
            )
            if settings.fade and is_faded:
                self._fade(ax, settings.fade, settings.fade_at)
            draw_overlay(ax, overlay, cells_of(ax) if is_model else None, ax is sections[0])
            if not settings.site_names:
                clear_names(ax)
            elif names_height_pt(ax):  # The size and the limits decide which names have room.
                name_sites(ax, data)
        add_legend(figure, overlay)

    def _fade(self, ax: Axes, name: str, threshold: float | None) -> None:
        source = self.result if self.result.method == "resolution" else self.resolution
        if source is None or name not in source.grids:
            raise InputError(
                f"Setting fade needs a resolution result of this model that has {name}. Compute "
                "one, and on the command line name its folder with --resolution."
            )
        mesh, grid = source.model.mesh, source.grids[name]
        if threshold is None:
            in_view = plot_style.grid_in_view(
                grid, mesh, plot_style.window(source.model, source.observed)
            )
            threshold = usual_threshold(MEASURES[name], in_view)
        poor = np.where(MEASURES[name].poor(grid, threshold), 1.0, np.nan)
        edges, white = (mesh.y_edges_m / 1e3, mesh.z_edges_m / 1e3), ListedColormap(["white"])
        ax.pcolormesh(*edges, poor, cmap=white, alpha=plot_style.VEIL_OPACITY, rasterized=True)


@contextmanager
def _printing(settings: FigureSettings) -> Iterator[None]:
    with DRAWING, rc_context(_style(settings)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A site's name, in any script.
        warnings.filterwarnings("error", "constrained_layout not applied")
        yield


def _stem(file_name: str) -> str:
    return file_name.removesuffix(".png")


def _has_palette(ax: Axes, palette: list[str]) -> bool:
    cells = cells_of(ax)
    return cells is not None and getattr(cells.cmap, "colors", None) == palette


@cache
def _families() -> list[str]:
    """Return the first installed font that journals ask for, and one for the letters it lacks."""
    installed = set(font_manager.get_font_names())
    return [*[name for name in _FONTS if name in installed][:1], "DejaVu Sans"]


def _style(settings: FigureSettings) -> Any:
    return {
        "font.family": _families(),
        "font.size": settings.font_pt,
        "axes.titlesize": "medium",
        "figure.titlesize": "medium",
        "axes.linewidth": 0.6,
        "lines.linewidth": 1.0,
        "lines.markersize": 3.5,
        **{f"{axis}tick.labelsize": 0.9 * settings.font_pt for axis in "xy"},
        **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
        **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
        **{f"{axis}tick.minor.size": 1.3 for axis in "xy"},
        "legend.fontsize": "small",
        "pdf.fonttype": 42,  # TrueType: publishers refuse Type 3.
        "svg.fonttype": "none" if settings.editable_text else "path",
        "svg.hashsalt": "tellurix",
    }


def _resize(figure: Figure, settings: FigureSettings, most_height_mm: float) -> None:
    width, height = _INCH_MM * figure.get_size_inches()
    usual = COLUMNS_MM["single" if width < 2 * COLUMNS_MM["single"] else "double"]
    wanted = settings.width_mm or COLUMNS_MM.get(settings.columns, usual)
    # Text shrinks less than the figure does, so the height shrinks less than the width.
    scale, type_scale = wanted / width, settings.font_pt / 10
    suited = min(height * max(scale, math.sqrt(scale * type_scale)), most_height_mm)
    figure.set_size_inches(wanted / _INCH_MM, (settings.height_mm or suited) / _INCH_MM)


def _limits(settings: FigureSettings, now: Sequence[float], *names: str) -> tuple[float, float]:
    given = [getattr(settings, name) for name in names]
    low, high = (old if new is None else new for old, new in zip(now, given, strict=True))
    if low >= high:
        raise InputError(
            f"Setting {names[0]} ({low:.4g}) must be less than {names[1]} ({high:.4g})."
        )
    return low, high


def _set_volume_limits(ax: Axes, settings: FigureSettings, unit: Unit) -> None:
    """Set the depths and the ends of the resistivity scale, on a slice or section of a volume."""
    if ax.get_label() == CUT:
        now_km = [depth * unit.metres / 1e3 for depth in ax.get_ylim()[::-1]]
        top, bottom = _limits(settings, now_km, "top_km", "bottom_km")
        ax.set_ylim(1e3 * bottom / unit.metres, 1e3 * top / unit.metres)
    if (cells := cells_of(ax)) and _has_palette(ax, plot_style.RESISTIVITY_PALETTE):
        cells.set_clim(_limits(settings, cells.get_clim(), "low_ohm_m", "high_ohm_m"))


def _set_limits(ax: Axes, settings: FigureSettings) -> None:
    """Set the depths, the distances and the ends of the resistivity scale."""
    ends = partial(_limits, settings)
    bottom, top = ax.get_ylim()
    new_top, bottom = ends((top, bottom), "top_km", "bottom_km")
    if ax.get_label() == SECTION:
        left, right = ends(ax.get_xlim(), "left_km", "right_km")
        ax.set_xlim(left, right)
        for markers in (line for line in ax.lines if not line.get_clip_on()):
            y, z = np.asarray(markers.get_xydata()).T  # Sites out of view would float outside.
            markers.set_ydata(np.where((left <= y) & (y <= right) & (z >= new_top), z, np.nan))
    elif bottom <= 0:
        raise InputError("Setting bottom_km must be above zero: layers have a logarithmic axis.")
    elif new_top <= 0:  # That axis cannot reach the ground.
        new_top = min(top, bottom / 10)
    ax.set_ylim(bottom, new_top)
    cells = cells_of(ax)
    if cells and _has_palette(ax, plot_style.RESISTIVITY_PALETTE):
        cells.set_clim(ends(cells.get_clim(), "low_ohm_m", "high_ohm_m"))
    if ax.get_label() == PROFILE and (
        not cells or _has_palette(ax, plot_style.RESISTIVITY_PALETTE)
    ):
        ax.set_xlim(ends(ax.get_xlim(), "low_ohm_m", "high_ohm_m"))


def _letter_and_wrap(figure: Figure, panels: list[Axes], settings: FigureSettings) -> None:
    """Letter the panels, and break each title and label to the room that it has."""

    def wrapped(words: str, inches: float) -> str:
        letters = max(14, int(inches * 72 / (0.5 * settings.font_pt)))
        return "\n".join(textwrap.fill(line, letters) for line in words.splitlines())

    titles = [ax.get_title() if settings.titles else "" for ax in panels]
    for ax in panels:
        ax.set_title("")
    for words in figure.texts:
        words.set(text=wrapped(words.get_text(), figure.get_figwidth()), wrap=False)
        words.set_visible(settings.titles)
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    letters = string.ascii_lowercase if settings.letters and len(panels) > 1 else ""
    for at, (ax, title) in enumerate(zip(panels, titles, strict=True)):
        title = f"({letters[at]}) {title}" if at < len(letters) else title
        room = ax.get_position().width * figure.get_figwidth()
        pad = 9 + names_height_pt(ax) if ax.get_label() == SECTION else 3
        ax.set_title(wrapped(title, room), loc="left", pad=pad, parse_math=False)
    for ax in figure.axes:
        width, height = ax.get_position().size * figure.get_size_inches()
        ax.xaxis.label.set_text(wrapped(ax.get_xlabel(), 1.15 * width))
        ax.yaxis.label.set_text(wrapped(ax.get_ylabel(), 1.15 * height))


def _exaggerate(figure: Figure, sections: list[Axes], settings: FigureSettings) -> None:
    """Fix the sections' proportions, and unless the height is given make the figure fit them."""
    assert settings.exaggeration
    first = sections[0]
    wanted = settings.exaggeration * abs(np.ptp(first.get_ylim()) / np.ptp(first.get_xlim()))
    for _ in range(0 if settings.height_mm else 3):
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        width, height = first.get_position().size * figure.get_size_inches()
        more = (wanted * width - height) * first.get_gridspec().nrows  # type: ignore[union-attr]
        figure.set_figheight(min(figure.get_figheight() + more, MAX_HEIGHT_MM / _INCH_MM))
    for ax in sections:
        ax.set_box_aspect(wanted)


def _file_bytes(figure: Figure, to: str, settings: FigureSettings) -> bytes:
    if figure.get_size_inches().prod() * settings.dpi**2 > MAX_PIXELS:
        raise InputError(f"The figure would have over {MAX_PIXELS:,.0f} pixels. Lower setting dpi.")
    maker = f"Tellurix {__version__}"
    undated = {
        "png": {"Software": maker},
        "svg": {"Creator": maker, "Date": None},
        "pdf": {"Creator": maker, "CreationDate": None},
    }
    content = io.BytesIO()
    figure.savefig(content, format=to, dpi=settings.dpi, metadata=undated[to])
    return content.getvalue()
