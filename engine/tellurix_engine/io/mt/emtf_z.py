"""Read the Z files (zss, zrr, zmm) of Egbert's EMTF processing programs.

The first two channels are the inputs. Each period has the transfer functions of the other
channels, then the lower triangles of the inverse signal power S and the residual covariance N.
The variance of the element for output i and input j is Nᵢᵢ Sⱼⱼ. That is the variance of the complex
value, so the real and the imaginary part each have half of it.
"""

import re

import numpy as np

from tellurix_engine.conventions import OHM_PER_FIELD_UNIT, ComplexArray, FloatArray
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import check_count, check_last_number, cut_short
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.mt.sensors import in_axes_of_hx
from tellurix_engine.io.rows import Rows
from tellurix_engine.io.syntax.coordinates import position, site_at
from tellurix_engine.io.syntax.numbers import number, read_measurements
from tellurix_engine.prose import count

_FLAGS = re.IGNORECASE | re.MULTILINE
_BLANKS = re.compile(r"[ \t]+")
_SIGNATURE = re.compile(r"IN MEASUREMENT COORDINATES[ *]{0,80}$|^ ?number of channels", _FLAGS)
_PERIOD = re.compile(r"^ ?(period|frequency) ?: ?(\S*)", _FLAGS)
_TITLE = re.compile(r"^ ?(transfer func|inverse coh|residual cov).*", _FLAGS)
_COORDINATE = re.compile(r"^ ?coordinates?[ :]*(.{0,200})", _FLAGS)
_CHANNEL = re.compile(r"^ ?\d{1,3} (\S{1,30}) .{0,200}?([HBE][XYZ])\w{0,9} ?$", _FLAGS)
_OUTPUTS = (("EX", OHM_PER_FIELD_UNIT), ("EY", OHM_PER_FIELD_UNIT), ("HZ", 1.0))


def recognises(text: str) -> bool:
    start = _BLANKS.sub(" ", text[:5000])
    return bool(_SIGNATURE.search(start) and re.search("covari|number of freq", start, re.I))


def read(text: str, fallback_name: str) -> Reading:
    notes: list[str] = []
    text = _BLANKS.sub(" ", text)
    starts = list(_PERIOD.finditer(text))
    if not starts:
        raise cut_short('No line begins with "period :"')
    header = text[: starts[0].start()]
    channels = [(kind.upper().replace("B", "H"), at) for at, kind in _CHANNEL.findall(header)]
    kinds = [kind for kind, _ in channels]
    if kinds[:2] != ["HX", "HY"] or len(kinds) < 3:
        raise InputError(
            "The header does not list Hx, Hy and at least one more channel, each with its number, "
            "azimuth and tilt. Export the file again."
        )
    if abs(_stated(header, "number of channels") - len(kinds)) > 0:
        notes.append(f"The number of channels is wrong; the {len(kinds)} listed were read.")

    value = np.full((len(starts), 3, 2), np.nan, dtype=np.complex128)
    error = np.full(value.shape, np.nan)
    ends, line = [start.start() for start in starts[1:]] + [len(text)], header.count("\n") + 1
    for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
        block = text[start.start() : end]
        functions, variance = _block(block, line, len(kinds) - 2, end == len(text), notes)
        for row, (kind, unit) in enumerate(_OUTPUTS):
            if kind in kinds:
                value[index, row] = unit * functions[kinds.index(kind) - 2]
                error[index, row] = unit * np.sqrt(variance[kinds.index(kind) - 2] / 2)
        line += block.count("\n")
    check_last_number(text, notes)
    check_count(_stated(header, "number of frequencies"), len(starts), "frequencies", notes)

    azimuth_deg = {kind: number(at) for kind, at in reversed(channels)}
    tensors = in_axes_of_hx(value.reshape(-1, 6), error.reshape(-1, 6), azimuth_deg, notes)
    declination_deg = float(np.nan_to_num(_stated(header, "declination")))
    if declination_deg:
        notes.append(f"The rotation is Hx's azimuth plus the declination of {declination_deg:g}°.")
    given = np.array([number(start[2]) for start in starts])
    period_s = np.where([start[1].lower() == "period" for start in starts], given, 1 / given)
    rows = Rows()
    rows.add_tensors(period_s, *tensors, azimuth_deg["HX"] + declination_deg)
    site = site_at(_name(header) or fallback_name, _position(header, notes), None, notes)
    return rows.table([site]), tuple(notes)


def _stated(header: str, label: str) -> float:
    found = re.search(label + r"[ :=]*(\S+)", header, re.IGNORECASE)
    return number(found[1]) if found else np.nan


def _name(header: str) -> str:
    """Return the station's name: labelled, or alone on the line above the coordinates."""
    if found := re.search(r"^ ?station ?:(.*)", header, _FLAGS):
        return found[1].strip()
    found = _COORDINATE.search(header)
    above = header[: found.start()].rstrip().rpartition("\n")[2].strip() if found else ""
    return "" if "*" in above else above


def _position(header: str, notes: list[str]) -> tuple[float, float] | None:
    if not (found := _COORDINATE.search(header)):
        return None
    line = header.count("\n", 0, found.start()) + 1
    numbers = read_measurements(found[1].lower().partition("decl")[0], line, notes).tolist()
    if len(numbers) < 2:
        return None
    return position(repr(numbers[0]), repr(numbers[1]), f"Line {line}", notes)


def _block(
    text: str, line: int, outputs: int, is_last: bool, notes: list[str]
) -> tuple[ComplexArray, FloatArray]:
    """Return one period's transfer functions and their variances, each as (outputs, 2)."""
    pieces = _TITLE.split(text)
    parts, at = {}, line + pieces[0].count("\n")
    for title, body in zip(pieces[1::2], pieces[2::2], strict=True):
        parts[title.lower()] = read_measurements(body, at, notes)
        at += body.count("\n")
    sizes = {"transfer func": 4 * outputs, "inverse coh": 6, "residual cov": outputs**2 + outputs}
    found = [len(parts.get(title, ())) for title in sizes]
    if found != list(sizes.values()) or len(pieces) != 7:
        evidence = (
            f"The period at line {line} has {count(sum(found), 'number')} in "
            f"{count(len(pieces) // 2, 'part')}, where {outputs + 2} channels need "
            f"{sum(sizes.values())} in 3"
        )
        raise cut_short(evidence) if is_last else InputError(f"{evidence}. Export the file again.")
    functions, signal, residual = (parts[title].view(np.complex128) for title in sizes)
    diagonal = np.cumsum(np.arange(1, outputs + 1)) - 1
    return functions.reshape(outputs, 2), np.outer(residual[diagonal].real, signal[[0, 2]].real)


FORMAT = Format("EMTF Z", recognises, read)
