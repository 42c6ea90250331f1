"""Data over a test earth: clean, or with the faults of a field survey."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.earths.models import Earth
from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.processing.rotation import tensor_rotation
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable, Frame, Site
from tellurix_engine.earth.model import Model
from tellurix_engine.examples.volumes import blank
from tellurix_engine.physics.setup import forward

CLEAN_NOISE = 0.025


@dataclass(frozen=True)
class Faults:
    """What is wrong with a survey. Noise is a share of √|Zxy Zyx|, on each part of each element."""

    strike_deg: float = 40.0
    """The strike lies within this of north."""
    twist_deg: float = 6.0
    shear_deg: float = 8.0
    shift_decades: float = 0.2
    """These three are standard deviations. The shift is of each mode's resistivity."""
    noise: float = 0.02
    dead_band_noise: float = 0.10
    outlier_noise: float = 0.40
    outliers: float = 0.05
    """The share of the tensors that have that noise."""
    drift: float = 0.02
    """The size of an error that changes slowly with period."""
    stated_error: float = 0.01
    gain: float = 33.0
    """One site's impedances are off by this factor, up or down."""
    has_tipper: bool = False
    has_body_off_line: bool = False

    @staticmethod
    def none() -> "Faults":
        """Return a full tensor in north axes, with nothing but correctly stated noise."""
        level = CLEAN_NOISE
        return Faults(40.0, 0.0, 0.0, 0.0, level, level, level, 0.0, 0.0, level, 1.0)


@dataclass(frozen=True, eq=False)
class FieldSurvey:
    """The data in north axes, and the truth about their faults."""

    data: DataTable
    strike_deg: float
    shifts: FloatArray
    """[site][TE, TM]: the factors on apparent resistivity."""
    bad_site: str
    """The one with the wrong gain."""


def clean_survey(earth: Earth, seed: int) -> DataTable:
    """Return TE and TM in the strike frame, with 2.5% noise that is correctly stated."""
    line = earth.layout
    periods_s = np.geomspace(*line.band_s, line.clean_periods)
    exact = forward(earth.model, blank(_sites(earth), periods_s, ("Zxy", "Zyx")))
    error = CLEAN_NOISE * np.abs(exact.value)
    noise = _complex_normal(np.random.default_rng([seed, 100]), error.shape)
    return replace(exact, value=exact.value + error * noise, error=error)


def field_survey(earth: Earth, seed: int, faults: Faults = Faults()) -> FieldSurvey:
    """Return the whole tensor as a field crew would deliver it. The line runs across strike."""
    rng, line = np.random.default_rng([seed, 101]), earth.layout
    periods_s = np.geomspace(*line.band_s, line.field_periods)
    components = IMPEDANCES + TIPPERS if faults.has_tipper else IMPEDANCES
    rows = blank(_sites(earth), periods_s, components)
    exact = forward(earth.model, rows).value
    if faults.has_body_off_line:
        exact = exact + _body_off_line(earth, rows)
    exact = exact.reshape(line.sites, len(periods_s), -1)

    strike_deg = float(rng.uniform(-faults.strike_deg, faults.strike_deg))
    shifts = 10 ** (faults.shift_decades * rng.standard_normal((line.sites, 2)))
    z = _distortion(rng, faults, shifts)[:, None] @ exact[..., :4].reshape(line.sites, -1, 2, 2)
    size = np.sqrt(np.abs(z[..., 0, 1] * z[..., 1, 0]))[..., None]
    z = z.reshape(line.sites, -1, 4) @ tensor_rotation(np.array([-strike_deg]))[0].T

    is_dead = (periods_s >= line.dead_band_s[0]) & (periods_s <= line.dead_band_s[1])
    share = np.where(is_dead, faults.dead_band_noise, faults.noise) * np.ones((line.sites, 1))
    share[rng.random(share.shape) < faults.outliers] = faults.outlier_noise
    cycles = np.log10(periods_s)[:, None] / 4 + rng.random((line.sites, 1, 4))
    drift = faults.drift * _complex_normal(rng, (line.sites, 1, 4)) * np.sin(2 * np.pi * cycles)
    z += size * (share[..., None] * _complex_normal(rng, z.shape) + drift)
    bad = int(rng.integers(line.sites))
    gain = np.ones((line.sites, 1, 1))
    gain[bad] = faults.gain ** rng.choice([-1, 1])
    value, error = gain * z, gain * faults.stated_error * size * np.ones(4)
    if faults.has_tipper:
        cos, sin = np.cos(np.radians(strike_deg)), np.sin(np.radians(strike_deg))
        tipper = exact[..., 4:] @ np.array([[cos, sin], [-sin, cos]])
        tipper += share[..., None] / 2 * _complex_normal(rng, tipper.shape)
        value = np.concatenate([value, tipper], axis=-1)
        error = np.concatenate([error, np.full(tipper.shape, faults.stated_error / 2)], axis=-1)

    frame = Frame(-25.0, 135.0, strike_deg, line.length_m / 2)
    sites = tuple(
        Site(s.name, None, None, 0.0, *locate(frame, 0.0, s.y_m or 0)) for s in rows.sites
    )
    data = replace(rows, sites=sites, value=value.ravel(), error=error.ravel())
    return FieldSurvey(data, strike_deg, shifts, sites[bad].name)


def _sites(earth: Earth) -> tuple[Site, ...]:
    places = earth.layout.site_y_m.tolist()
    return tuple(Site(f"S{number:02}", 0.0, y) for number, y in enumerate(places, start=1))


def _complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    return np.asarray(rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


def _distortion(rng: np.random.Generator, faults: Faults, shifts: FloatArray) -> FloatArray:
    """Return Groom and Bailey's twist × shear × gains, as [site][2][2]."""
    twist = np.radians(faults.twist_deg * rng.standard_normal(len(shifts)))
    shear = np.radians(faults.shear_deg * rng.standard_normal(len(shifts)))
    te, tm = shear + twist, shear - twist
    columns = np.array([[np.cos(te), np.sin(tm)], [np.sin(te), np.cos(tm)]])
    return np.asarray(np.moveaxis(columns, -1, 0) * np.sqrt(shifts)[:, None])


def _body_off_line(earth: Earth, rows: DataTable) -> ComplexArray:
    """Return what a 3-D conductor beside the line's empty place adds to the layers' response.

    For sites 2 km apart it is a bar 7 km wide and 0.5 to 6.5 km deep, which begins 1 km from the
    line and runs away from it at 45° for 22 km. It is 100 times as conductive as the host. Its
    coupling to the 2-D bodies is left out.
    """
    scale, middle = earth.layout.scale, (earth.empty_m[0] + earth.empty_m[1]) / 2
    x, y = scale * np.linspace(1e3, 17e3, 9), middle + scale * np.linspace(-10e3, 14e3, 13)
    layers = Model.of_background(x, y, scale * np.linspace(500, 6500, 4), earth.background)
    _, along, away = np.indices(layers.resistivity_ohm_m.shape)
    is_bar = (along >= away) & (along - away < 5)
    values = np.where(is_bar, earth.host_ohm_m / 100, layers.resistivity_ohm_m)
    body = replace(layers, resistivity_ohm_m=values)
    return np.asarray(forward(body, rows).value - forward(earth.background, rows).value)
