"""Write one site's impedances, or resistivities and phases, and its tipper as an EDI file."""

import numpy as np

from tellurix_engine.conventions import OHM_PER_FIELD_UNIT, FloatArray
from tellurix_engine.data.geography.projection import is_located
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.io.mt.edi.reader import PLACE_KEYS
from tellurix_engine.io.rows import ELEMENTS
from tellurix_engine.prose import listing

_CURVES = {"rho_xy": "RHOXY", "phase_xy": "PHSXY", "rho_yx": "RHOYX", "phase_yx": "PHSYX"}
HOLDS = (*ELEMENTS, *_CURVES)
_EMPTY = 1e32
_PER_LINE = 3
_CHANNELS = {
    "HX": "HMEAS ID={} CHTYPE=HX X=0 Y=0 Z=0 AZM=0",
    "HY": "HMEAS ID={} CHTYPE=HY X=0 Y=0 Z=0 AZM=90",
    "EX": "EMEAS ID={} CHTYPE=EX X=-50 Y=0 Z=0 X2=50 Y2=0 Z2=0",
    "EY": "EMEAS ID={} CHTYPE=EY X=0 Y=-50 Z=0 X2=0 Y2=50 Z2=0",
    "HZ": "HMEAS ID={} CHTYPE=HZ X=0 Y=0 Z=0 AZM=0",
}


def write_edi(table: DataTable) -> str:
    """Return the file's text, in field units and by falling frequency. The layout is nominal."""
    if len(table.sites) != 1:
        raise InputError(f"An EDI file holds one site, not {len(table.sites)}. Write each alone.")
    if not (fits := table.has(*HOLDS)).all():
        raise InputError(
            f"An EDI file cannot hold {listing(table.component[~fits])}. Write a data "
            "table instead."
        )
    data = gather(table, HOLDS)
    lines = _header(table.sites[0], len(data.site), has_tipper=bool(data.present[:, 4:6].any()))
    lines += _block("FREQ", 1 / data.period_s)
    for columns, angles, unit, suffix in (
        (range(4), "ZROT", OHM_PER_FIELD_UNIT, ""),
        (range(6, 10), "RHOROT", 1.0, ""),
        (range(4, 6), "TROT", 1.0, ".EXP"),
    ):
        present = data.present[:, columns]
        # Some readers take the rotation of every block from >ZROT alone.
        if not present.any() and angles != "ZROT":
            continue
        rotation_deg = table.rotation_deg[data.row[:, columns]]
        chosen = rotation_deg[np.arange(len(present)), present.argmax(axis=1)]
        if (present & (rotation_deg != chosen[:, None])).any():
            raise InputError("Elements of one period have different rotations. Rotate them first.")
        lines += _block(angles, np.where(present.any(axis=1), chosen, data.rotation_deg))
        for column in columns:
            if not (known := data.present[:, column]).any():
                continue
            name = _CURVES.get(HOLDS[column], HOLDS[column].upper())
            value, error = data.value[:, column] / unit, data.error[:, column] / unit
            parts = {"R": value.real, "I": value.imag, "VAR" if suffix else ".VAR": error**2}
            if HOLDS[column] in _CURVES:
                parts = {"": value.real, ".ERR": error}
            for part, numbers in parts.items():
                keyword = f"{name}{part}{suffix} ROT={angles}"
                lines += _block(keyword, np.where(known, numbers, np.nan))
    return "\n".join([*lines, ">END", ""])


def _header(site: Site, size: int, has_tipper: bool) -> list[str]:
    name = " ".join(site.name.splitlines())
    known = {"LAT": site.latitude, "LONG": site.longitude, "ELEV": site.elevation_m}
    position = [f"{key}={float(value)!r}" for key, value in known.items() if value is not None]
    channels = dict(enumerate(list(_CHANNELS)[: 5 if has_tipper else 4], 1))
    return [
        ">HEAD",
        f'  DATAID="{name}"',
        '  FILEBY="Tellurix"',
        *(f"  {option}" for option in position),
        '  STDVERS="SEG 1.0"',
        f"  EMPTY={_EMPTY:.1E}",
        ">INFO",
        *(f"  {key}={float(value)!r}" for key, value in _place(site).items()),
        ">=DEFINEMEAS",
        f"  MAXCHAN={len(channels)}",
        "  UNITS=M",
        "  REFTYPE=CART",
        *(f"  REF{option}" for option in position),
        *(">" + _CHANNELS[channel].format(number) for number, channel in channels.items()),
        ">=MTSECT",
        f'  SECTID="{name}"',
        f"  NFREQ={size}",
        *(f"  {channel}={number}" for number, channel in channels.items()),
    ]


def _place(site: Site) -> dict[str, float]:
    """Return x and y of a site that has no latitude, and any depth."""
    x_key, y_key, z_key = PLACE_KEYS
    place = {z_key: site.z_m} if site.z_m else {}
    if site.y_m is not None and not is_located(site):
        return {x_key: site.x_m or 0.0, y_key: site.y_m} | place
    return place


def _block(keyword: str, values: FloatArray) -> list[str]:
    words = [f"{value:24.16E}" for value in np.nan_to_num(values, nan=_EMPTY)]
    rows = (words[start : start + _PER_LINE] for start in range(0, len(words), _PER_LINE))
    return [f">{keyword} // {len(words)}", *(" ".join(row) for row in rows)]
