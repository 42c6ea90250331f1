"""Small pictures for lists: PNGs sampled straight from the arrays, with no axes and no text."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from PIL import Image, ImageColor, ImageDraw

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray
from tellurix_engine.data.geography.projection import map_places
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, contains
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content import volumes

WIDTH, HEIGHT = 480, 240
_SHADES = 252
_BLANK, _INK, _WHITE = range(_SHADES, _SHADES + 3)
"""A pixel is an index: of a shade of the palette, or of one of these."""
_PLAIN = ("#eef2f5", "#1c2733", "#ffffff")
_SKY, _GAP = 14, 6
"""In pixels: the room for the sites above a section, and between a volume's two slices."""


@dataclass(frozen=True, eq=False)
class Colouring:
    """Values on a model's cells, to show in place of its resistivity."""

    values: FloatArray
    palette: Sequence[str]


def model_thumbnail(
    model: Model, data: DataTable, regions: Sequence[Region] = (), field: Colouring | None = None
) -> bytes:
    """Draw layers as a depth profile, a section under its sites, or a volume as a map and a cut.

    The first region decides what is in view, and the cells of each are outlined.
    """
    first, axes = next(iter(regions), None), len(model.mesh.lateral_edges)
    if axes == 2:
        return _volume(model, data, regions, field)
    view = plot_style.window(model, data, first)
    if axes == 1:
        return section_thumbnail(model, view, data.site_y_m, regions, field)
    return _layers(model, view, regions)


def section_thumbnail(
    model: Model,
    view: plot_style.Window,
    sites_y_m: AnyArray,
    regions: Sequence[Region] = (),
    field: Colouring | None = None,
) -> bytes:
    y, z = (
        _pixels(view.left_m, view.right_m, WIDTH),
        _pixels(view.top_m, view.bottom_m, HEIGHT - _SKY),
    )
    image = _image(_painted(model, _cells(model, z[:, None], y), regions, field), above=_SKY)
    ground = model.mesh.z_edges_m[model.is_earth.argmax(axis=0)]
    depths = ground[np.searchsorted(model.mesh.y_edges_m[1:-1], sites_y_m)]
    draw, half = ImageDraw.Draw(image), min(6, WIDTH // (3 * len(sites_y_m)))
    for x, foot in zip(y.searchsorted(sites_y_m), _SKY + z.searchsorted(depths), strict=True):
        draw.polygon([(x - half, foot - 11), (x + half, foot - 11), (x, foot - 1)], _INK)
    return _png(image, field)


def sites_thumbnail(sites: Sequence[Site]) -> bytes:
    """Draw a map of the sites, with north up."""
    image, places = Image.new("P", (WIDTH, HEIGHT), _BLANK), map_places(sites)
    places = places[np.isfinite(places).all(axis=1)]
    if len(places):
        places -= (places.min(axis=0) + places.max(axis=0)) / 2
        per_pixel = (np.ptp(places, axis=0) / [HEIGHT - 50, WIDTH - 50]).max() or 1.0
        radius = int(np.clip(40 / np.sqrt(len(places)), 2, 6))
        _dots(image, complex(WIDTH, HEIGHT) / 2 + places @ [-1j, 1] / per_pixel, radius)
    return _png(image)


def _layers(model: Model, view: plot_style.Window, regions: Sequence[Region]) -> bytes:
    """Each layer is a bar as long as its log resistivity, on a logarithmic depth axis."""
    depths = np.exp(_pixels(np.log(view.top_m), np.log(view.bottom_m), HEIGHT))
    cells = _cells(model, depths[:, None], np.zeros(WIDTH))
    shades = _shades(model, cells, None)
    is_bar = np.arange(WIDTH) < WIDTH * (0.1 + 0.8 * shades / _SHADES)
    pixels = np.where(is_bar, shades, _BLANK)
    pixels[is_bar & ~scipy.ndimage.binary_erosion(is_bar, iterations=3, border_value=1)] = _INK
    return _png(_image(_outlined(pixels, model, cells, regions)))


def _volume(
    model: Model, data: DataTable, regions: Sequence[Region], field: Colouring | None
) -> bytes:
    """Draw a depth slice with north up, and beside it the section along y through the same cell."""
    first = next(iter(regions), None)
    box, cell = volumes.view_box(model, data, first), volumes.first_cell(model, data, first)
    x, _, z = (e[at : at + 2].mean() for e, at in zip(model.mesh.edges_m, cell, strict=True))
    # On the map a place is north + i east, and in the model x + i y.
    turn = np.exp(-1j * np.radians(model.frame.strike_deg if model.frame else 0))
    middle, side = complex(*box[:2].mean(axis=1)), np.ptp(box[:2], axis=1).max()
    across = _pixels(-side / 2, side / 2, HEIGHT)
    plan = middle + turn * (1j * across - across[:, None])
    _, (left, right), (top, bottom) = box
    cut = _pixels(top, bottom, HEIGHT)[:, None], _pixels(left, right, WIDTH - HEIGHT), x
    halves = np.broadcast_arrays(z, plan.imag, plan.real), np.broadcast_arrays(*cut)
    places = np.concatenate(halves, axis=-1)
    pixels = _painted(model, _cells(model, *places), regions, field)
    for at, edges in zip(places, model.mesh.edges_m[::-1], strict=True):
        pixels[(at < edges[0]) | (at > edges[-1])] = _BLANK
    pixels[:, HEIGHT : HEIGHT + _GAP] = _WHITE
    image, sites = _image(pixels), (data.site_places_m @ [1, 1j] - middle) / turn / side
    sites = sites[np.maximum(abs(sites.real), abs(sites.imag)) < 0.5]
    _dots(image, HEIGHT * (0.5 + 0.5j - 1j * sites), 3 if len(sites) < 50 else 1)
    return _png(image, field)


def _pixels(start: float, end: float, count: int) -> FloatArray:
    """Return the centres of equal pixels between two places."""
    return start + (end - start) * (np.arange(count) + 0.5) / count


def _cells(model: Model, *places_m: FloatArray | float) -> tuple[AnyArray, ...]:
    """Return the index of the cell at each pixel, from its z, y and any x."""
    along = zip(model.mesh.edges_m[::-1], places_m, strict=True)
    return tuple(np.broadcast_arrays(*(np.searchsorted(edges[1:-1], at) for edges, at in along)))


def _painted(
    model: Model, cells: tuple[AnyArray, ...], regions: Sequence[Region], field: Colouring | None
) -> AnyArray:
    return _outlined(_shades(model, cells, field), model, cells, regions)


def _shades(model: Model, cells: tuple[AnyArray, ...], field: Colouring | None) -> AnyArray:
    """Spread the palette over the values in view. The sea has no say in the limits."""
    values = (field.values if field else model.resistivity_ohm_m)[cells]
    counted = values[model.is_free[cells] & np.isfinite(values)][::7]
    if field:
        low, high = np.percentile(counted, [1, 99]) if counted.size else (0, 1)
    else:
        values, (low, high) = np.log(values), np.log(plot_style.colour_range([counted]))
    shares = np.clip((values - low) / (high - low or 1), 0, 1)
    return np.where(np.isnan(shares), _BLANK, np.round(shares * (_SHADES - 1))).astype(np.uint8)


def _outlined(
    pixels: AnyArray, model: Model, cells: tuple[AnyArray, ...], regions: Sequence[Region]
) -> AnyArray:
    for region in regions:
        inside = contains(region, model.mesh.centres_m)[cells]
        pixels[_rim(inside, 4)], pixels[_rim(inside, 3)] = _WHITE, _INK
    return pixels


def _rim(inside: BoolArray, half_width: int) -> BoolArray:
    size = 2 * half_width
    return np.asarray(
        scipy.ndimage.maximum_filter(inside, size) & ~scipy.ndimage.minimum_filter(inside, size)
    )


def _image(pixels: AnyArray, above: int = 0) -> Image.Image:
    padded = np.pad(pixels, ((above, 0), (0, 0)), constant_values=_BLANK)
    return Image.frombytes("P", (WIDTH, HEIGHT), padded.astype(np.uint8).tobytes())


def _dots(image: Image.Image, places: AnyArray, radius: int) -> None:
    """A place is column + i row."""
    draw = ImageDraw.Draw(image)
    for at in np.unique(places.round()).tolist():
        draw.circle((at.real, at.imag), radius, _INK)


def _png(image: Image.Image, field: Colouring | None = None) -> bytes:
    palette = field.palette if field else plot_style.RESISTIVITY_PALETTE
    shades = (palette[round(at)] for at in np.linspace(0, len(palette) - 1, _SHADES).tolist())
    image.putpalette([part for colour in (*shades, *_PLAIN) for part in ImageColor.getrgb(colour)])
    image.save(file := io.BytesIO(), "png")
    return file.getvalue()
