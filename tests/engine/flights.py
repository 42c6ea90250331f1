"""Synthetic flight lines."""

import numpy as np

from tellurix_engine.core.sounding import response
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.physics.layered.sounding import LayeredSounding

RESOLVE = [
    (400.0, "coplanar", 7.9),
    (1800.0, "coplanar", 7.9),
    (3300.0, "coaxial", 9.0),
    (8200.0, "coplanar", 7.9),
    (40000.0, "coplanar", 7.9),
    (130000.0, "coplanar", 7.9),
]
SYSTEM = "freq, tor, tmom, tx, ty, tzoff, ror, rmom, rx, ry, rzoff\n" + "".join(
    f"{hz:g}, {axis}, 1, 0, 0, 0, {axis}, 1, {apart_m}, 0, 0\n"
    for (hz, _, apart_m), axis in zip(RESOLVE, "zzxzzz", strict=True)
)


def flight(soundings, channels=RESOLVE, altitude_m=30.0, line="10", x_m=0.0, step_m=20.0):
    """Return a line along y, with zeros for its values and no errors."""
    sites = tuple(Site(f"{line}-{at + 1}", x_m, at * step_m) for at in range(soundings))
    frequency, coils, apart = (np.tile(part, soundings) for part in zip(*channels, strict=True))
    site = np.repeat(np.arange(soundings), len(channels))
    zeros = np.zeros(len(site))
    extra = {
        "separation_m": apart + zeros,
        "altitude_m": np.broadcast_to(altitude_m, soundings)[site] + zeros,
        "heading_deg": zeros + 90,
    }
    return DataTable(
        sites, site, 1 / frequency, coils, zeros + 0j, zeros + np.nan, zeros, extra=extra
    )


def over(rows, models):
    """Return the rows with the response of each sounding's own layers."""
    answers = [
        response(LayeredSounding(rows.select(rows.site == site)), model)
        for site, model in enumerate(models)
    ]
    return rows.with_reals(np.concatenate(answers))


def line_file(table, style, times):
    """Return lines of `RESOLVE` as BGR's XYZ or as CSV, with the coaxial values multiplied."""
    values = (table.value * np.where(table.has("coaxial"), times, 1)).reshape(-1, len(RESOLVE))
    rows, last = [], None
    for site, own, high_m in zip(table.sites, values, table.extra["altitude_m"][::6], strict=True):
        line = site.name.rpartition("-")[0]
        cells = [f"{number:.3f}" for number in (site.y_m, site.x_m, high_m, *own.view(float))]
        if style == "bgr" and line != last:
            rows.append(f"Line {(last := line)}")
        rows.append("  ".join(cells) if style == "bgr" else ",".join([line, *cells]))
    if style == "bgr":
        keywords = {
            "FREQUENCY": [pair[0] for pair in RESOLVE],
            "COILGEOMETRY": [4 if pair[1] == "coaxial" else 1 for pair in RESOLVE],
            "COILSEPERATION": [pair[2] for pair in RESOLVE],
        }
        head = [f"/{word}\n/ {' '.join(map(str, given))}" for word, given in keywords.items()]
        head.append("/ X Y H_LASER " + " ".join(f"REAL_{n} QUAD_{n}" for n in range(1, 7)))
    else:
        head = [
            "line,easting,northing,height," + ",".join(f"I_{p[0]:g},Q_{p[0]:g}" for p in RESOLVE)
        ]
    return "\n".join([*head, *rows]) + "\n"
