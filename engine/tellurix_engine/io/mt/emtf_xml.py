"""Read EMTF XML, the archive format for one site's transfer functions (Kelbert, 2020)."""

import re
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from tellurix_engine.conventions import MU_0, OHM_PER_FIELD_UNIT, ComplexArray, FloatArray
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CONJUGATED, declares_negative_time
from tellurix_engine.io.checks.endings import cut_short
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.mt.sensors import in_axes_of_hx
from tellurix_engine.io.rows import ELEMENTS, Rows
from tellurix_engine.io.syntax.coordinates import height_m, position, site_at
from tellurix_engine.io.syntax.numbers import add_note, number, read_measurements
from tellurix_engine.io.syntax.text import quoted

MAX_XML_CHARACTERS = 20_000_000

_ROOT = re.compile(r"<(\w{1,30}:)?EM_TF[\s>]", re.IGNORECASE)
_END = re.compile(r"</(\w{1,30}:)?EM_TF\s{0,80}>", re.IGNORECASE)
# Citations and comments in archived files often hold these, unescaped.
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d{1,7}|#x[\da-fA-F]{1,6});)")
_BARE_LESS_THAN = re.compile(r"<(?=[\s\d=.-])")
_CHANNELS = (("ex", "hx"), ("ex", "hy"), ("ey", "hx"), ("ey", "hy"), ("hz", "hx"), ("hz", "hy"))
_BY_NAME = dict(zip(map(str.lower, ELEMENTS), _CHANNELS, strict=True))
_OHMS = {"": OHM_PER_FIELD_UNIT, "mvkmnt": OHM_PER_FIELD_UNIT, "vmt": MU_0, "vmam": 1.0, "ohm": 1.0}


def recognises(text: str) -> bool:
    found = _ROOT.search(text, 0, 20_000)
    return found is not None and (text.lstrip().startswith("<") or bool(_END.search(text)))


def read(text: str, fallback_name: str) -> Reading:
    notes: list[str] = []
    root = _parse(text, notes)
    periods = [each for each in root.iterfind("data/*") if each.tag in ("period", "frequency")]
    if not periods:
        raise InputError("There is no <Period> inside <Data>. Export the site again.")
    if abs(number(_attribute(root, "data", "count")) - len(periods)) > 0:
        notes.append(f"The count of <Data> is wrong; the {len(periods)} periods found were read.")

    declared = (each for each in root.iter("datatype") if each.get("name", "").lower() == "z")
    units = next(declared, root).get("units", "")
    value = np.full((len(periods), len(ELEMENTS)), np.nan, dtype=np.complex128)
    error = np.full(value.shape, np.nan)
    for index, period in enumerate(periods):
        value[index], error[index] = _tensor(period, units, notes)
    if declares_negative_time(root.findtext(".//signconvention", "")):
        value = value.conj()
        notes.append(CONJUGATED)

    rotation_deg = number(_attribute(root, "site/orientation", "angle_to_geographic_north"))
    orientation = root.findtext("site/orientation", "").strip().lower()
    if orientation != "orthogonal" and (orientation or np.isnan(rotation_deg)):
        azimuth_deg = _sensor_azimuths(root)
        value, error = in_axes_of_hx(value, error, azimuth_deg, notes)
        rotation_deg = azimuth_deg.get("HX", 0.0)
        notes.append(f"The data follow the site's layout, so x points along Hx: {rotation_deg:g}°.")
    rows = Rows()
    period_s = np.array([_period_s(period) for period in periods])
    rows.add_tensors(period_s, value, error, np.nan_to_num(rotation_deg))
    return rows.table([_site(root, fallback_name, notes)]), tuple(notes)


def _parse(text: str, notes: list[str]) -> Element:
    """Return the root, with every tag and attribute name in small letters and no namespace."""
    from defusedxml.ElementTree import fromstring

    if len(text) > MAX_XML_CHARACTERS:
        raise InputError(
            f"The limit for an XML file is {MAX_XML_CHARACTERS / 1e6:g} MB. Give one site a file."
        )
    start = found.start() if (found := _ROOT.search(text)) else 0
    if re.search("<!ENTITY", text[:start], re.IGNORECASE):
        raise InputError("It declares XML entities, which are not expanded. Remove its <!DOCTYPE>.")
    if not (end := _END.search(text, start)):
        line = text.rstrip().count("\n") + 1
        raise cut_short(f"It stops at line {line}, with no </EM_TF>")
    if _ROOT.search(text, end.end()):
        raise InputError("It has more than one <EM_TF>. Keep one site in each file.")
    given = "\n" * text.count("\n", 0, start) + text[start : end.end()]
    mended = _BARE_LESS_THAN.sub("&lt;", _BARE_AMPERSAND.sub("&amp;", given))
    if mended != given:
        notes.append("A bare & or <, which XML forbids, was read as text.")
    try:
        root: Element = fromstring(mended, forbid_dtd=True)
    except ParseError as error:
        raise InputError(
            f"Line {error.position[0]} is not valid XML: {str(error).partition(':')[0]}. Correct "
            "it, or export the site again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
        element.attrib = {name.lower(): value.strip() for name, value in element.attrib.items()}
    return root


def _attribute(root: Element, path: str, name: str) -> str:
    element = root.find(path)
    return "" if element is None else element.get(name, "")


def _period_s(period: Element) -> float:
    if not (value := number(period.get("value", ""))) > 0:
        raise InputError(
            f"A <Period> has the value {quoted(period.get('value', ''))}. Give a positive number."
        )
    units = period.get("units", "hz" if period.tag == "frequency" else "secs").lower()
    return 1 / value if units in ("hz", "hertz") else value


def _tensor(period: Element, units: str, notes: list[str]) -> tuple[ComplexArray, FloatArray]:
    """Return a period's `ELEMENTS` and their errors, from the variances or else the covariances.

    A variance is that of the complex value, so each part has half of it.
    """
    value = np.full(len(ELEMENTS), np.nan, dtype=np.complex128)
    variance = np.full(len(ELEMENTS), np.nan)
    for tag, columns in (("z", range(4)), ("t", range(4, 6))):
        values, stated = (_matrix(period, name, notes) for name in (tag, tag + ".var"))
        signal, residual = (
            {} if stated else _matrix(period, tag + name, notes)
            for name in (".invsigcov", ".residcov")
        )
        for column in columns:
            output, input = pair = _CHANNELS[column]
            value[column] = values.get(pair, np.nan)
            product = residual.get((output, output), np.nan) * signal.get((input, input), np.nan)
            variance[column] = stated.get(pair, product).real
    units = _attribute(period, "z", "units") or units
    if (ohms := _OHMS.get(re.sub(r"\W", "", units).lower().removesuffix("s"))) is None:
        raise InputError(
            f"The impedance is in {quoted(units)}. Give [mV/km]/[nT], [V/m]/[T] or [V/m]/[A/m]."
        )
    unit = np.array([ohms] * 4 + [1.0] * 2)
    if (variance < 0).any():
        add_note(notes, "Some variances are negative; their size was used.")
    return unit * value, unit * np.sqrt(np.abs(variance) / 2)


def _matrix(period: Element, tag: str, notes: list[str]) -> dict[tuple[str, str], complex]:
    """Return the values under one tag of a period, by output and input channel."""
    values = {}
    size = 1 if tag.endswith(".var") else 2
    for entry in (entry for child in period if child.tag == tag for entry in child):
        try:
            numbers = read_measurements(entry.text or "", 0, notes).tolist() or [np.nan]
        except InputError:
            numbers = []
        if len(numbers) != size and not (len(numbers) == 1 and np.isnan(numbers[0])):
            raise InputError(
                f"At period {quoted(period.get('value', ''))}, a value of <{tag.upper()}> is "
                f"{quoted(entry.text or '')}. Give {'one number' if size == 1 else 'two numbers'}."
            )
        pair = entry.get("output", "").lower(), entry.get("input", "").lower()
        values[_BY_NAME.get(entry.get("name", "").lower(), pair)] = complex(*numbers)
    return values


def _sensor_azimuths(root: Element) -> dict[str, float]:
    groups = (*root.iter("inputchannels"), *root.iter("outputchannels"))
    sensors = [sensor for group in groups for sensor in group if sensor.get("orientation")]
    return {s.get("name", "").upper(): number(s.attrib["orientation"]) for s in reversed(sensors)}


def _site(root: Element, fallback_name: str, notes: list[str]) -> Site:
    latitude, longitude, elevation = (
        root.findtext(f"site/location/{tag}", "").strip()
        for tag in ("latitude", "longitude", "elevation")
    )
    elevation_m = height_m(elevation, _attribute(root, "site/location/elevation", "units"), notes)
    name = " ".join(root.findtext("site/id", "").split()) or fallback_name
    return site_at(name, position(latitude, longitude, "In <Location>", notes), elevation_m, notes)


FORMAT = Format("EMTF XML", recognises, read)
