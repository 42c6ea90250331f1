"""Objects of MTpy and mt_metadata as data.

The stand-ins have the attributes and the habits of mtpy-v2 2.1.4, mt_metadata 1.0.18 and MTpy
1.1.5, which are too heavy to install for these tests.
"""

from dataclasses import replace
from types import SimpleNamespace as Bag

import numpy as np
import pandas
import pytest

import tellurix
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable, Site

FIELD_UNITS = 1e4 / (4 * np.pi)
"""mV/km/nT in one ohm."""
PERIOD_S = np.array([0.1, 1, 10])
Z = np.multiply.outer(PERIOD_S**-0.5, [[2 + 1j, 20 + 18j], [-11 - 9j, -1 - 3j]])
T = np.multiply.outer([1, 2, 3], [[0.05 + 0.02j, -0.1 + 0.03j]])


class TF:
    station_metadata = None

    def __init__(self, name="A", place=(-25.0, 135.0), sign="+", angle=0, **attributes):
        self.period, self.fn, self._rotation_angle = PERIOD_S, None, angle
        self.impedance, self.impedance_error = Z.copy(), abs(Z) / 20
        self.tipper, self.tipper_error = T.copy(), np.full(T.shape, 0.01)
        self.station_metadata = Bag(
            id=name,
            location=Bag(latitude=place[0], longitude=place[1], elevation=40.0),
            orientation=Bag(angle_to_geographic_north=None),
            transfer_function=Bag(sign_convention=sign),
            runs=[],
        )
        vars(self).update(attributes)

    def has_impedance(self):
        return True

    def rotate(self, by_deg):
        cos, sin = np.cos(np.radians(by_deg)), np.sin(np.radians(by_deg))
        turn = np.array([[cos, sin], [-sin, cos]])
        self.impedance, self.tipper = turn @ self.impedance @ turn.T, self.tipper @ turn.T
        self._rotation_angle = self._rotation_angle + by_deg
        return self


class MTData:
    station_paths = ()

    def __init__(self, *stations, **columns):
        self._stations, self._columns, self.station_paths = stations, columns, range(len(stations))

    def get_station(self, at, as_mt=False):
        stored = Bag(attrs={name: column[at] for name, column in self._columns.items()})
        return self._stations[at] if as_mt else stored


class MTCollection:
    def __init__(self, dataframe):
        self.dataframe = dataframe

    def get_tf(self, tf_id, survey=None):
        return TF(f"{survey}{tf_id}")


def expected(rotation_deg=0.0):
    """Return the table that `TF()` stands for."""
    value = np.hstack([Z.reshape(3, 4) / FIELD_UNITS, T.reshape(3, 2)])
    error = np.hstack([abs(value[:, :4]) / 20, np.full((3, 2), 0.01)])
    rows = np.zeros(18, int), PERIOD_S.repeat(6), np.tile(IMPEDANCES + TIPPERS, 3)
    site = Site("A", latitude=-25.0, longitude=135.0, elevation_m=40.0)
    return DataTable((site,), *rows, value.ravel(), error.ravel(), np.full(18, rotation_deg))


def assert_same(found, table, columns=("period_s", "value", "error", "rotation_deg")):
    assert found.sites == table.sites
    assert found.component.tolist() == table.component.tolist()
    for name in columns:
        np.testing.assert_allclose(getattr(found, name), getattr(table, name), rtol=1e-9)


def edi_object():
    class EDI:
        station_metadata = TF().station_metadata
        Header, fn, period, rotation_angle = None, None, PERIOD_S, np.full(3, 12.0)
        z, z_err, t, t_err = Z, abs(Z) / 20, T, np.full(T.shape, 0.01)

    return EDI()


def of_mtpy_1():
    shared = {"freq": 1 / PERIOD_S, "rotation_angle": np.full(3, 12.0)}
    z = Bag(z=Z, z_err=abs(Z) / 20, **shared)
    tipper = Bag(tipper=T, tipper_err=np.full(T.shape, 0.01), **shared)
    return Bag(Z=z, Tipper=tipper, station="A", lat=-25.0, lon=135.0, elev=40.0)


@pytest.mark.parametrize(
    "thing",
    [
        TF(angle=np.full(3, 12.0)),
        TF(angle=12, impedance_units="ohm"),  # That changes only what MTpy shows.
        TF(angle=12, sign=r"exp(- i\omega t)", impedance=Z.conj(), tipper=T.conj()),
        edi_object(),
        of_mtpy_1(),
    ],
)
def test_an_object_comes_in_ohms_with_its_errors_its_angle_and_its_place(thing, caplog):
    assert_same(tellurix.read(thing), expected(12))
    assert not caplog.records


def test_zeros_are_gaps_but_for_the_diagonal_of_a_2d_earth():
    gappy, flat = TF("A", tipper=None, tipper_error=None), TF("B", impedance=Z * (1 - np.eye(2)))
    gappy.impedance[0], gappy.impedance[1, 0, 0], gappy.impedance_error[2] = 0, 0, 0
    rows = tellurix.read(gappy, flat).to_dataframe()
    assert dict(rows.groupby("site").size()) == {"A": 7, "B": 18}
    assert rows.query("site == 'A'").error.isna().tolist() == [False] * 3 + [True] * 4


def test_the_variance_of_an_xml_file_is_shared_by_the_two_parts():
    found = tellurix.read(TF(fn="moved_away.xml"))
    np.testing.assert_allclose(found.error, expected().error / np.sqrt(2))


@pytest.mark.parametrize(
    ("read_as", "turn_deg", "recorded_deg"),
    [(20, 30, 50), (20, 30, 80), (0, 30, 30), (0, 0, None), (20, -30, 50), (20, 355, 730)],
    ids=["rotate", "setter", "z-file", "spectra", "anticlockwise", "two-turns"],
)
def test_the_file_corrects_a_wrong_angle(read_as, turn_deg, recorded_deg, tmp_path, caplog):
    file = tellurix.save(expected(20), tmp_path / "A.edi")
    turned = TF(angle=read_as, fn=file).rotate(turn_deg)
    turned._rotation_angle = recorded_deg
    truth = tellurix.rotate(expected(20), (20 + turn_deg) % 360)
    found = tellurix.read(turned)
    assert_same(
        replace(found, rotation_deg=found.rotation_deg % 360), truth, ("value", "rotation_deg")
    )
    assert not caplog.records


def test_an_angle_that_cannot_be_confirmed_gets_a_warning_or_is_given(tmp_path, caplog):
    survey = MTData(TF().rotate(30))
    survey.get_station(0, True)._rotation_angle = 0
    found = tellurix.read(survey, rotation_deg=30)
    assert_same(found, tellurix.rotate(expected(), 30), ("value", "rotation_deg"))
    assert not caplog.records
    file = tellurix.save(expected(20), tmp_path / "B.edi")
    edited = TF("B", angle=20, fn=file, impedance=2 * Z)
    assert set(tellurix.read(survey, edited).rotation_deg) == {0, 20}
    assert "The axes of A and B could not be confirmed" in caplog.text


def test_sites_with_no_latitude_take_their_place_in_a_model():
    nowhere = [TF(name, (0.0, 0.0)) for name in "AB"]
    assert [(s.latitude, s.y_m) for s in tellurix.read(nowhere).sites] == [(None, None)] * 2
    array = {"model_north": [0, 70], "model_east": [0, -30]}
    assert tellurix.read(MTData(*nowhere, **array)).site_places_m.tolist() == [[0, 0], [70, -30]]
    line = MTData(*nowhere, **array, profile_offset=[0, 80])
    assert tellurix.read(line).site_places_m.tolist() == [[0, 0], [0, 80]]


def test_objects_go_wherever_data_do_and_mix_with_files(tmp_path):
    collection = MTCollection(pandas.DataFrame({"tf_id": ["1", "1"], "survey": ["N", "S"]}))
    file = tellurix.save(TF("A", (-25.0, 135.1)), tmp_path / "A.edi")
    found = tellurix.read([file, {"key": TF("A")}], collection)
    assert sorted(site.name for site in found.sites) == ["A", "A_2", "N1", "S1"]
    line = tellurix.profile([TF("W"), TF("E", (-25.0, 135.1))], strike_deg=0)
    assert line.length_m == pytest.approx(10_095, rel=1e-3)  # A tenth of a degree at 25°.
    result = tellurix.invert(TF(), "bostick", progress=False)
    assert (result.observed.sites[0].name, result.source["data"]) == ("A", [])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pandas.DataFrame({"site": ["A"]}), {}, "object of the class DataFrame"),
        ([TF(), 3], {}, "object of the class int"),
        (TF(impedance=None, tipper=None), {}, "A: It holds no impedance"),
        (MTData(), {}, "has no stations"),
        (MTCollection(None), {}, "closed or empty"),
        (TF(), {"rotation_deg": np.nan}, "Give degrees"),
        ("folder", {"rotation_deg": 30}, "use tellurix.rotate"),
    ],
)
def test_what_cannot_be_read_is_explained(data, options, message):
    with pytest.raises(tellurix.InputError, match=message):
        tellurix.read(data, **options)
