"""One made-up sounding, written in each format by that format's rules and not by our writers."""

import io
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from tellurix_engine.io.survey import read_files

CASES = Path(__file__).parent / "cases"
"""Small synthetic files, each with a fault that is met in real ones."""
OHM = 4e-4 * np.pi  # 1 mV/km/nT is 1e-6 V/m over 1e-9 T / μ₀.
NAMES = ("Zxx", "Zxy", "Zyx", "Zyy", "Tx", "Ty")
UNIT = np.array([OHM] * 4 + [1] * 2)
BASE = np.array([1.5 - 0.5j, 12 + 9j, -8 - 11j, -0.7 + 0.4j, 0.12 - 0.06j, -0.2 + 0.03j])
SPREAD = np.outer([0.5, 0.3, 0.02], [1, 2]).ravel()
"""A factor for the output times one for the input, as a Z file needs."""


@dataclass(frozen=True)
class Sounding:
    """Values and standard deviations are (periods, `NAMES`), with impedances in mV/km/nT."""

    period_s: np.ndarray = field(default_factory=lambda: np.array([0.25, 2.0, 16.0, 125.0]))
    value: np.ndarray = field(default_factory=lambda: np.outer([1.9, 1.3, 0.7, 0.2], BASE))
    error: np.ndarray = field(default_factory=lambda: np.outer([1, 0.8, 0.6, 0.4], SPREAD))
    name: str = "A 1"
    latitude: float = -30.25
    longitude: float = -0.5
    rotation_deg: float = 20.0

    def in_order(self, order):
        columns = {name: getattr(self, name)[order] for name in ("period_s", "value", "error")}
        return replace(self, **columns)

    def curves(self):
        return zip(NAMES, self.value.T, self.error.T, UNIT, strict=True)

    def periods(self):
        return zip(self.period_s, self.value, self.error, strict=True)


def numbers(*values, between=" "):
    return between.join(f"{value:.7E}" for value in np.hstack(values))


def parts(values):
    return np.array(values, dtype=complex).ravel().view(float)


def edi_head(s):
    return f'>HEAD\n DATAID="{s.name}"\n LAT={s.latitude}\n LONG={s.longitude}\n'


def edi_blocks(s, blocks, channels):
    blocks = {"FREQ": 1 / s.period_s, "ZROT": s.rotation_deg + 0 * s.period_s} | blocks
    body = "".join(f">{key} // {len(v)}\n{numbers(v)}\n" for key, v in blocks.items())
    listed = "".join(f" {channel}={id}\n" for id, channel in enumerate(channels.split(), 1))
    return f"{edi_head(s)}>=MTSECT\n NFREQ={len(s.period_s)}\n{listed}{body}>END\n"


def edi(s, names=NAMES, channels="HX HY HZ EX EY"):
    blocks = {}
    for name, value, error, _ in s.curves():
        if name in names:
            key = name.upper()
            blocks |= {f"{key}R": value.real, f"{key}I": value.imag, f"{key}.VAR": error**2}
    return edi_blocks(s, blocks, channels)


def edi_curves(s, decades=False):
    blocks = {}
    for name, value, error, _ in list(s.curves())[1:3]:
        rho, relative, key = (
            0.2 * s.period_s * abs(value) ** 2,
            error / abs(value),
            name[1:].upper(),
        )
        blocks |= {
            f"RHO{key}": rho,
            f"RHO{key}.ERR": 2 * relative * (np.log10(np.e) if decades else rho),
            f"PHS{key}": np.angle(value, deg=True) % 180,
            f"PHS{key}.ERR": np.degrees(relative),
        }
    return edi_blocks(s, blocks, "HX HY EX EY").replace("ZROT", "RHOROT")


def spectra_file(s, kinds, powers, averages):
    """`powers` are ⟨A B*⟩ for each period, row A and column B."""
    text = edi_head(s) + ">=DEFINEMEAS\n"
    for id, kind in enumerate(kinds, 1):
        text += f">{'E' if kind[0] == 'E' else 'H'}MEAS ID={id}.001 CHTYPE={kind}\n"
    ids = " ".join(f"{id + 1}.001" for id in range(len(kinds)))
    text += f">=SPECTRASECT\n NFREQ={len(powers)}\n// {len(kinds)}\n{ids}\n"
    for period_s, power in zip(s.period_s, powers, strict=True):
        text += f">SPECTRA FREQ={1 / period_s} ROTSPEC={s.rotation_deg} AVGT={averages}"
        packed = np.tril(power.real) + np.tril(power.imag, -1).T
        text += f" // {power.size}\n" + "".join(numbers(row) + "\n" for row in packed)
    return text + ">END\n"


def edi_spectra(s):
    """The fields are mixed from two sources, and each output has noise of its own."""
    powers = []
    for _, value, error in s.periods():
        h = np.diag([1, 0.5])
        mixing = np.vstack([h, value.reshape(3, 2)[[2, 0, 1]] @ h, [[1, 0.3j], [0.2, 2]]])
        noise = np.diag([0, 0, *(4 * error[[4, 0, 2]] ** 2), 0, 0])
        powers.append(mixing @ mixing.conj().T + noise)
    return spectra_file(s, ["HX", "HY", "HZ", "EX", "EY", "HX", "HY"], powers, 4)


def emtf_xml(s):
    """EMTF's variance is that of the complex value: the sum of those of its two parts."""
    text = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<EM_TF>\n<Site>\n<Id>{s.name}</Id>\n<Location>\n'
        f"<Latitude>{s.latitude}</Latitude>\n<Longitude>{s.longitude}</Longitude>\n</Location>\n"
        f'<Orientation angle_to_geographic_north="{s.rotation_deg}">orthogonal</Orientation>\n'
        "</Site>\n<SignConvention>exp(+ i\\omega t)</SignConvention>\n"
        f'<Data count="{len(s.period_s)}">\n'
    )
    for period_s, value, error in s.periods():
        text += f'<Period value="{period_s}" units="secs">\n'
        for tag, units, columns in (("Z", "[mV/km]/[nT]", range(4)), ("T", "[]", (4, 5))):
            for name, cells in ((tag, parts(value).reshape(6, 2)), (tag + ".VAR", 2 * error**2)):
                entries = (f'<value name="{NAMES[c]}">{numbers(cells[c])}</value>' for c in columns)
                text += f'<{name} units="{units}">\n' + "\n".join(entries) + f"\n</{name}>\n"
        text += "</Period>\n"
    return text + "</Data>\n</EM_TF>\n"


def emtf_z(s, azimuths=(0, 90, 0, 0, 90)):
    text = (
        " TRANSFER FUNCTIONS IN MEASUREMENT COORDINATES\n ***** WITH FULL ERROR COVARIANCE *****\n"
        f"Robust\nstation    :{s.name}\n"
        f"coordinate {s.latitude} {s.longitude % 360} declination {s.rotation_deg}\n"
        f"number of channels 5 number of frequencies {len(s.period_s)}\n orientations and tilts\n"
    )
    for index, kind in enumerate(("Hx", "Hy", "Hz", "Ex", "Ey")):
        text += f" {index + 1} {azimuths[index]:.2f} 0.00 A {kind}\n"
    for period_s, value, error in s.periods():
        z, x, y = 2 * error[[4, 0, 2]] ** 2
        lines = [
            f"period : {period_s} decimation level 1 freq. band from 25 to 30",
            "number of data point 100 sampling freq. 8 Hz",
            " Transfer Functions",
            *(numbers(parts(row)) for row in value.reshape(3, 2)[[2, 0, 1]]),
            " Inverse Coherent Signal Power Matrix",
            *(numbers(parts(row)) for row in ([1], [0.3j, 4])),
            " Residual Covariance",
            *(numbers(parts(row)) for row in ([z], [1e-5, x], [2e-5, 3e-5, y])),
        ]
        text += "\n".join(lines) + "\n"
    return text


def jones(s):
    text = (
        f"# Made up\n>LATITUDE  = {s.latitude}\n>LONGITUDE = {s.longitude}\n"
        f">AZIMUTH   = {s.rotation_deg}\n{s.name}\n"
    )
    stored = np.where(s.period_s < 1, -1 / s.period_s, s.period_s)
    for name, value, error, unit in s.curves():
        text += f"{name.upper().replace('T', 'TZ')} SI units\n{len(stored)}\n"
        for period, z, deviation in zip(stored, value * unit, error * unit, strict=True):
            text += numbers(period, z.real, z.imag, deviation, 1) + "\n"
    return text


def zonge(s):
    text = (
        f"$Survey.Type=MT\n$Stn.Name={s.name}\n$Rx.HPR={s.rotation_deg:g},0,0\n"
        f"$GPS.Lat={s.latitude}\n$GPS.Lon={s.longitude}\nSkp,Freq,Z.mag,Z.phz,Z.perr\n"
    )
    for name, value, error, _ in s.curves():
        text += f"$Rx.Cmp = {name.replace('T', 'Tz')}\n"
        spread = 1e3 * error / np.where(value == 0, 1, abs(value))
        for row in zip(1 / s.period_s, abs(value), 1e3 * np.angle(value), spread, strict=True):
            text += f"2, {numbers(*row, between=', ')}\n"
    return text


def mare2dem(s):
    rows = [
        f"{code + offset} {index + 1} 0 1 {numbers(part * UNIT[c], error[c] * UNIT[c])}\n"
        for index, (_, value, error) in enumerate(s.periods())
        for c, code in ((1, 113), (2, 115), (5, 133))
        for offset, part in enumerate(parts(value[c]))
    ]
    return (
        f"Format: EMData_2.2\nUTM of x,y origin (zone, N, E, strike): 0 N 0 0 {s.rotation_deg}\n"
        f"# MT Frequencies: {len(s.period_s)}\n{numbers(1 / s.period_s, between=chr(10))}\n"
        f"# MT Receivers: 1\n! X Y Z Theta Alpha Beta Length SolveStatic Name\n"
        f"0 1500.5 20 0 0 0 0 0 {s.name}\n# Data: {len(rows)}\n{''.join(rows)}"
    )


def wide_table(s):
    headings = ["Station", "Lat", "Lon", "Rotation", "Freq (Hz)"]
    for name in NAMES:
        unit = " (mV/km/nT)" * (name[0] == "Z")
        headings += [f"Re {name}{unit}", f"Im {name}{unit}", f"{name} error"]
    lines = [",".join(headings)]
    for period_s, value, error in s.periods():
        cells = np.column_stack([value.real, value.imag, error]).ravel()
        place = (s.latitude, s.longitude, s.rotation_deg, 1 / period_s)
        lines.append(f"{s.name},{numbers(*place, cells, between=',')}")
    return "\n".join(lines) + "\n"


WRITERS = {
    "EDI": edi,
    "EDI spectra": edi_spectra,
    "EMTF XML": emtf_xml,
    "EMTF Z": emtf_z,
    "Jones J": jones,
    "Zonge avg": zonge,
    "MARE2DEM data": mare2dem,
    "table of curves": wide_table,
}


def read(content, name="sample"):
    """Return the table, and the notes as one text."""
    survey = read_files([(name, content.encode() if isinstance(content, str) else content)])
    return survey.data, " ".join(note for report in survey.files for note in report.notes)


def assert_holds(table, s, names=NAMES):
    """Files have eight digits; 1e-4 leaves room for the cancellation in a spectrum's residual."""
    assert set(table.component) == set(names)
    assert set(table.rotation_deg) == {s.rotation_deg}
    for name, value, error, unit in s.curves():
        if name in names:
            rows = table.has(name)
            assert_allclose(table.period_s[rows], s.period_s, rtol=1e-7)
            assert_allclose(table.value[rows], value * unit, rtol=1e-6)
            assert_allclose(table.error[rows], error * unit, rtol=1e-4)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(**sheets):
    from openpyxl import Workbook

    book, buffer = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()
