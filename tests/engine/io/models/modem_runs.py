"""The files of a small ModEM run, typed out, and readers that follow ModEM's own statements."""

import numpy as np

from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.table import Frame
from tests.engine.io.models.model_texts import modem_3d, row

WIDTHS = [4e3, 1e3, 1e3, 3e3], [5e3, 1e3, 1e3, 1e3, 6e3], [100, 200, 400, 3e3]
CORNER_M = -5e3, -6.5e3, -100.0
PLACES = {"A": (-500, -1000, 0), "B": (500, 100, -100), "C": (-400, 900, 0), "D": (700, -800, 0)}
ORIGIN = 47.0, 8.0
Z = {"ZXX": 1 + 2j, "ZXY": 20 + 18j, "ZYX": -15 - 16j, "ZYY": -3 + 1j}


def resistivity():
    """Ωm as [x][y][z]: a hill under B, a sea in the south-west, and a buried resistor."""
    values = 50 + np.arange(4 * 5 * 4, dtype=float).reshape(4, 5, 4)
    values[..., 0] = 1e17
    values[2, 2, 0], values[0, :2, 1], values[3, 4, 2] = 80, 0.3, 2e9
    return values


def masks():
    """As [x][y][z]."""
    number = np.select([resistivity() > 1e12, resistivity() < 1], [0, 9], 1)
    number[3, 1:, 3] = 2
    return number


def ws(rotation_deg=0):
    return modem_3d(resistivity(), *WIDTHS, row(CORNER_M) + f"{rotation_deg}\n")


def mackie(rotation_deg=0):
    text = "4 5 4 10 VALUES LOGE\n" + "".join(map(row, WIDTHS))
    for z in range(4):
        text += f"{z + 1}\n" + "".join(row(np.log(resistivity()[:, y, z])) for y in range(5))
    return text + f" ModEM\n site\n 1 1\n-5.000 -6.500 -0.100\n{rotation_deg}\n"


def covariance(rules=("1 2 0.0",)):
    text = "| A line that ModEM skips\n" * 16 + "\n4 5 4\n\n" + "0.2 0.2 0.2 0.2\n" * 2
    text += f"0.2\n\n1\n\n{len(rules)}\n" + "".join(f"{rule}\n" for rule in rules)
    for z in range(4):
        rows = (" ".join(map(str, masks()[x, :, z])) + "\n" for x in (3, 2, 1, 0))
        text += f"\n{z + 1} {z + 1}\n" + "".join(rows)
    return text


def data(azimuth_deg=None, header_deg=0, origin=(0, 0), scale=1.0):
    """With `azimuth_deg` the sites have latitudes, on a map whose lengths are off by `scale`."""
    text = "# Data\n# Period(s) Code\n> Full_Impedance\n> exp(+i\\omega t)\n> [mV/km]/[nT]\n"
    text += f"> {header_deg}\n> {origin[0]} {origin[1]}\n> 2 4\n"
    for name, (x, y, z) in PLACES.items():
        degrees = (0, 0)
        if azimuth_deg is not None:
            degrees = locate(Frame(*ORIGIN, azimuth_deg), scale * x, scale * y)
        for period_s in (0.1, 1.0):
            for component, value in Z.items():
                text += f"{period_s} {name} {degrees[0]:.8f} {degrees[1]:.8f} {x} {y} {z} "
                text += f"{component} {value.real:.5E} {value.imag:.5E} 1.00000E+00\n"
    return text


class Records:
    """Fortran's list-directed input: each statement begins on a new line."""

    def __init__(self, text, skip):
        self._lines = iter(text.split("\n")[skip:])

    def read(self, count, kind=float):
        words = []
        while len(words) < count:
            words += next(self._lines).split()
        return [kind(word) for word in words[:count]]


def as_modem_reads_ws(text):
    """Return the widths, Ωm as [x][y][z], the corner and the rotation."""
    file = Records(text, 1)
    *sizes, index, scale = file.read(5, str)
    assert (index, scale) == ("0", "LOGE")
    nx, ny, nz = map(int, sizes)
    widths, values = [file.read(n) for n in (nx, ny, nz)], np.zeros((nx, ny, nz))
    for z in range(nz):
        for y in range(ny):
            values[::-1, y, z] = file.read(nx)
    return widths, np.exp(values), file.read(3), file.read(1)[0]


def as_modem_reads_mackie(text):
    file = Records(text, 0)
    *sizes, _, kind, scale = file.read(6, str)
    assert (kind, scale) == ("VALUES", "LOGE")
    nx, ny, nz = map(int, sizes)
    widths, values = [file.read(n) for n in (nx, ny, nz)], np.zeros((nx, ny, nz))
    for z in range(nz):
        file.read(1, int)
        for y in range(ny):
            values[:, y, z] = file.read(nx)
    file.read(1, str), file.read(1, str), file.read(2, int)
    return widths, np.exp(values), [1e3 * km for km in file.read(3)], file.read(1)[0]


def as_modem_reads_covariance(text):
    """Return the exceptions, and the masks as [x][y][z]."""
    file = Records(text, 16)
    nx, ny, nz = file.read(3, int)
    file.read(nz), file.read(nz), file.read(1), file.read(1, int)
    rules = [file.read(3) for _ in range(file.read(1, int)[0])]
    number, last = np.full((nx, ny, nz), -1), 0
    while last < nz:
        first, last = file.read(2, int)
        for x in reversed(range(nx)):
            number[x, :, first - 1 : last] = np.array(file.read(ny, int))[:, None]
    return rules, number


def as_modem_reads_data(text):
    """Return the header's angle, and each row's place and value by period, site and component."""
    lines = text.split("\n")
    rows = {
        (float(w[0]), w[1], w[7]): (tuple(map(float, w[4:7])), complex(float(w[8]), float(w[9])))
        for w in map(str.split, lines)
        if w and w[0][0] not in "#>"
    }
    return float(lines[5][1:]), rows
