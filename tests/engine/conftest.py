"""Small synthetic tables, built without the code under test."""

import numpy as np
import pytest
from pyproj import Geod

from tellurix_engine.data.table import IMPEDANCES, DataTable, Site


def _table(rows, sites=None):
    """Rows are (site, period, component, value[, error[, rotation]])."""
    rows = [(*row, *(np.nan, 0.0)[len(row) - 4 :]) for row in rows]
    name, period_s, component, value, error, rotation_deg = zip(*rows, strict=True)
    sites = tuple(sites or map(Site, dict.fromkeys(name)))
    names = [site.name for site in sites]
    return DataTable(
        sites=sites,
        site=np.array([names.index(each) for each in name]),
        period_s=np.array(period_s, dtype=float),
        component=np.array(component),
        value=np.array(value, dtype=complex),
        error=np.array(error, dtype=float),
        rotation_deg=np.array(rotation_deg, dtype=float),
    )


def _survey(strike=30.0, line=110.0, split=20.0, distort=False, noise=0.0, start=(-30.0, 139.0)):
    """Nine sites 2 km apart, in north axes. In the strike frame Zxy is exp(i(45° + split))."""
    rng = np.random.default_rng(7)
    angle = np.radians(strike)
    x, y = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    te, tm = np.exp(1j * np.radians(45 + split)), -2 * np.exp(1j * np.radians(45))
    regional = te * np.outer(x, y) + tm * np.outer(y, x)
    sites, rows = [], []
    for index in (3, 0, 8, 1, 2, 7, 4, 6, 5):
        longitude, latitude, _ = Geod(ellps="WGS84").fwd(start[1], start[0], line, 2000 * index)
        sites.append(Site(f"S{index}", latitude=latitude, longitude=longitude, elevation_m=90.0))
        distortion = np.eye(2) + distort * rng.uniform(-0.4, 0.4, (2, 2))
        for period_s in (0.1, 1.0, 10.0, 100.0):
            z = (distortion @ regional).ravel() + noise * (rng.normal(size=(4, 2)) @ [1, 1j])
            rows += [
                (f"S{index}", period_s, c, v, 0.02) for c, v in zip(IMPEDANCES, z, strict=True)
            ]
    return _table(rows, sites)


@pytest.fixture(scope="session")
def make_table():
    return _table


@pytest.fixture(scope="session")
def make_survey():
    return _survey


@pytest.fixture(scope="session")
def same_rows():
    def check(found, expected):
        assert found.sites == expected.sites
        for column in ("site", "period_s", "component", "value", "error", "rotation_deg"):
            np.testing.assert_array_equal(getattr(found, column), getattr(expected, column))

    return check


@pytest.fixture(scope="session")
def edi_text():
    """One site at 1, 10 and 0.1 Hz. The real part of each value tells its element and row."""
    head = '>HEAD\n DATAID="A 1"\n LAT=-30:12:60.00\n LONG=-0:30:00\n ELEV=42\n EMPTY=1e32\n'
    text = head + ">=MTSECT\n>FREQ // 3\n 1.0 10.0 0.1\n>ZROT // 3\n 5.0 10.0 15.0\n"
    for number, name in enumerate(("ZXX", "ZXY", "ZYX", "ZYY", "TX", "TY"), 1):
        text += f">{name}R // 3\n {number}.1 {number}.2 {number}.3\n"
        text += f">{name}I // 3\n -{number}.0 -{number}.0 -{number}.0\n"
        text += f">{name}.VAR // 3\n 0.04 0.09 0.16\n"
    return text + ">END\n"
