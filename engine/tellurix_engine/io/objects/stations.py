"""What an object of MTpy or mt_metadata holds, in that library's own units and signs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError

_OF_A_COLLECTION = ("station_paths", "get_tf")


@dataclass(frozen=True, eq=False)
class Station:
    """Arrays are [period][Zxx, Zxy, Zyx, Zyy, Tx, Ty], with impedances in mV/km/nT."""

    site: Site
    """What is not known of its place is 0 or `None`."""
    period_s: FloatArray
    value: ComplexArray
    error: FloatArray
    rotation_deg: FloatArray | None
    """`None` if the object has no record of its axes."""
    time_sign: str
    sensors_deg: Mapping[str, float]
    file: Path | None
    """The file from which it was read."""
    offset_m: float = 0.0
    """Its distance along a profile of MTpy's."""


def holds_stations(thing: object) -> bool:
    return _reader_of(thing) is not None or _has_any(thing, *_OF_A_COLLECTION)


def stations_in(thing: Any) -> Iterator[Station]:
    """Yield the one station of an MT, a TF or an EDI, or all of an MTData or an MTCollection."""
    if read := _reader_of(thing):
        yield read(thing)
    elif _has_any(thing, "station_paths"):
        if not thing.station_paths:
            raise InputError("The MTData has no stations. Add some with add_station.")
        for path in thing.station_paths:
            # The MT that MTData makes has lost its place in a model.
            station, stored = _of_tf(thing.get_station(path, as_mt=True)), thing.get_station(path)
            yield _in_a_model(station, stored.attrs.get)
    elif (listed := thing.dataframe) is None:
        raise InputError("The MTCollection is closed or empty. Open it with open_collection.")
    else:
        for row in listed.itertuples():
            yield _of_tf(thing.get_tf(row.tf_id, survey=row.survey))


def _has_any(thing: object, *names: str) -> bool:
    """Look on the class, since a property may compute or raise."""
    return any(hasattr(type(thing), name) for name in names)


def _reader_of(thing: object) -> Callable[[Any], Station] | None:
    if _has_any(thing, "has_impedance") and _has_any(thing, "station_metadata"):
        return _of_tf
    if _has_any(thing, "station_metadata") and {"Header", "z", "t"} <= {*dir(thing)}:
        return _of_edi
    return _of_mtpy_1 if {"Z", "Tipper", "lat", "lon"} <= {*dir(thing)} else None


def _of_tf(tf: Any) -> Station:
    """Read a TF, or MTpy's MT. Its `impedance` is in mV/km/nT, whatever `impedance_units` says."""
    arrays = tf.impedance, tf.tipper, tf.impedance_error, tf.tipper_error
    # A TF has no public name for the angle that an EDI file gave it.
    station = _with_metadata(tf, tf.period, arrays, getattr(tf, "_rotation_angle", None))
    return _in_a_model(station, lambda name: getattr(tf, name, None))


def _of_edi(edi: Any) -> Station:
    return _with_metadata(edi, edi.period, (edi.z, edi.t, edi.z_err, edi.t_err), edi.rotation_angle)


def _with_metadata(thing: Any, periods: Any, arrays: tuple[Any, ...], turn_deg: Any) -> Station:
    about, period_s = thing.station_metadata, _periods(periods)
    place, axes_deg = about.location, about.orientation.angle_to_geographic_north
    # An angle that was never set is the number 0, and one from a file is an array.
    is_recorded = axes_deg is not None or np.ndim(turn_deg) > 0 or bool(turn_deg)
    channels = about.runs[0].channels if len(about.runs) else ()
    return Station(
        Site(
            str(about.id or ""), None, None, 0.0, place.latitude, place.longitude, place.elevation
        ),
        period_s,
        _six(period_s, *arrays[:2]),
        _six(period_s, *arrays[2:]).real,
        _angles(period_s, turn_deg, turn_deg) + (axes_deg or 0.0) if is_recorded else None,
        str(about.transfer_function.sign_convention),
        {str(c.component).upper(): c.measurement_azimuth for c in channels},
        _file(thing.fn),
    )


def _of_mtpy_1(mt: Any) -> Station:
    z, t = mt.Z, mt.Tipper
    period_s = 1 / _periods(t.freq if z.freq is None else z.freq)
    return Station(
        Site(str(mt.station or ""), None, None, 0.0, mt.lat, mt.lon, mt.elev),
        period_s,
        _six(period_s, z.z, t.tipper),
        _six(period_s, z.z_err, t.tipper_err).real,
        _angles(period_s, z.rotation_angle, t.rotation_angle),
        "+",
        {},
        _file(getattr(mt, "fn", None)),
    )


def _in_a_model(station: Station, get: Callable[[str], Any]) -> Station:
    """Add the place that MTpy reads from a data file of ModEM or Occam2D."""
    names = ("model_north", "model_east", "profile_offset")
    x_m, y_m, offset_m = (float(get(name) or 0.0) for name in names)
    return replace(station, site=replace(station.site, x_m=x_m, y_m=y_m), offset_m=offset_m)


def _periods(given: Any) -> FloatArray:
    return np.asarray(() if given is None else given, np.float64)


def _six(period_s: FloatArray, impedance: Any, tipper: Any) -> ComplexArray:
    six = np.full((len(period_s), 6), np.nan, np.complex128)
    for part, columns in ((impedance, slice(4)), (tipper, slice(4, 6))):
        if part is not None:
            six[:, columns] = np.asarray(part).reshape(six[:, columns].shape)
    return six


def _angles(period_s: FloatArray, of_impedance: Any, of_tipper: Any) -> FloatArray:
    """Spread the angles over the six elements. MTpy may keep those of periods that it dropped."""
    columns = []
    for given in (of_impedance, of_tipper):
        angles = np.ravel(np.asarray(0.0 if given is None else given, np.float64))
        is_whole = angles.size == period_s.size
        columns.append(angles if is_whole else np.full(period_s.size, np.median(angles)))
    return np.repeat(np.column_stack(columns), (4, 2), axis=1)


def _file(name: Any) -> Path | None:
    return Path(name) if name else None
