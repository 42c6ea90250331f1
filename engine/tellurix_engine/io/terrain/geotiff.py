"""Elevations in a GeoTIFF of one band."""

import warnings
from typing import IO

import numpy as np
from PIL import Image, TiffImagePlugin
from pyproj import CRS

from tellurix_engine.errors import InputError
from tellurix_engine.io.terrain.grids import Raster
from tellurix_engine.io.terrain.xyz import FOOT_M

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SCALE, _TIE, _MATRIX, _KEYS, _NO_DATA = 33550, 33922, 34264, 34735, 42113
_MODEL, _RASTER, _GEOGRAPHIC, _PROJECTED, _VERTICAL_UNIT = 1024, 1025, 2048, 3072, 4099
_IS_PROJECTED, _IS_POINT, _USER_DEFINED, _FEET = 1, 2, 32767, (9002, 9003)
_MOST_PIXELS = 60_000_000


def read_geotiff(file: IO[bytes]) -> Raster:
    try:
        with warnings.catch_warnings(action="ignore"):
            image = TiffImagePlugin.TiffImageFile(file)
    except SyntaxError:
        raise InputError(
            "The TIFF is damaged, or of a kind that cannot be read. Save it as one band of 16-bit "
            "integers or 32-bit floats."
        ) from None
    tags, (width, height) = image.tag_v2, image.size
    if len(image.getbands()) > 1 or image.mode in ("1", "P"):
        raise InputError("The TIFF is a picture. Give one with a single band of elevations.")
    if width * height > min(_MOST_PIXELS, Image.MAX_IMAGE_PIXELS or _MOST_PIXELS):
        raise InputError(f"The TIFF has {width:,} × {height:,} pixels. Cut or thin it first.")
    entries = np.reshape(tags.get(_KEYS, ()), (-1, 4))[1:].tolist()
    keys = {key: value for key, place, _, value in entries if not place}
    code = keys.get(_PROJECTED if keys.get(_MODEL) == _IS_PROJECTED else _GEOGRAPHIC)
    if code in (None, _USER_DEFINED) or not (_MATRIX in tags or (_SCALE in tags and _TIE in tags)):
        raise InputError(
            "The TIFF has no coordinate system with an EPSG code. Save it as a GeoTIFF in "
            "EPSG:4326 or in a UTM zone."
        )
    if matrix := tags.get(_MATRIX):
        if matrix[1] or matrix[4]:
            raise InputError("The GeoTIFF is turned. Save it with north up.")
        (column, row), (x, y), (dx, dy) = (0, 0), (matrix[3], matrix[7]), (matrix[0], -matrix[5])
    else:
        (column, row, _, x, y, *_), (dx, dy, *_) = tags[_TIE], tags[_SCALE]
    middle = 0.0 if keys.get(_RASTER) == _IS_POINT else 0.5
    values = np.array(image, dtype=np.float32)
    if _NO_DATA in tags:
        with np.errstate(over="ignore"):
            values[values == np.float32(tags[_NO_DATA])] = np.nan
    return Raster(
        CRS.from_epsg(code),
        x + dx * (np.arange(width) + middle - column),
        y - dy * (np.arange(height) + middle - row),
        values,
        FOOT_M if keys.get(_VERTICAL_UNIT) in _FEET else 1.0,
    )
