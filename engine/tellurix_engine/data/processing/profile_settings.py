"""Every choice that turns a survey into a profile, grouped by the step that applies it."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tellurix_engine.data.preparation.steps import PreparationSettings, Record, Step, StepName
from tellurix_engine.data.table import COMPONENTS, MODES, TIPPERS
from tellurix_engine.settings import Settings, advanced_setting, refuse_unknown, setting

EVERY = "*"
"""In a band mask: every site, or every component."""
BAND_GROUPS = {"TE": MODES["TE"], "TM": MODES["TM"], "tipper": TIPPERS, EVERY: COMPONENTS}

Channel = Literal["Ex", "Ey", "Hx", "Hy", "Hz"]
Reason = Literal["outliers", "quadrant"]
Point = tuple[str, float, str]
Band = tuple[str, float, float, str]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Angle = Annotated[float, Field(ge=-360, le=360)]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Period = Annotated[float, Field(ge=1e-9, le=1e9)]
Factor = Annotated[float, Field(ge=1e-6, le=1e6)]


def _as_names(value: object) -> object:
    """Accept a single name for a list, and numbers for names, since flight lines are numbered."""
    names = value if isinstance(value, list | tuple) else [value]
    return [str(name) if isinstance(name, int | float) else name for name in names]


class RepairSettings(Settings):
    """What was wrong in the field, or is missing from the files."""

    positions: dict[str, tuple[Latitude, Angle]] = advanced_setting(
        {},
        "Positions",
        'Latitude and longitude (WGS 84) for sites that lack them, as {"site": [-30.2, 139.7]}. '
        "They replace those in the files.",
        unit="°",
    )
    positions_m: dict[str, tuple[Metres, Metres]] = advanced_setting(
        {},
        "Positions in the strike frame",
        'For a survey with no latitudes: x and y, as {"site": [0, 1500]}.',
        unit="m",
    )
    reversed_channels: dict[str, list[Channel]] = advanced_setting(
        {},
        "Reversed channels",
        'Channels that were wired backwards, as {"site": ["Ex"]}.',
    )
    sensor_azimuth_deg: Angle | None = advanced_setting(
        None,
        "Sensor azimuth",
        "Where Ex and Hx pointed, if the files were rotated after processing. It is used only to "
        "repair reversed channels. By default the files' axes are the sensors'.",
        unit="°",
    )
    declination_deg: float = advanced_setting(
        0.0,
        "Declination",
        "Magnetic declination, east positive, if the files' north is magnetic north. It is added "
        "to every stored rotation.",
        unit="°",
        ge=-180,
        le=180,
    )
    site_declination_deg: dict[str, Angle] = advanced_setting(
        {},
        "Declination by site",
        'For sites whose declination is not the survey\'s, as {"site": 7.5}.',
        unit="°",
    )
    merge_sites: list[Annotated[list[str], Field(min_length=2)]] = advanced_setting(
        [],
        "Sites to merge",
        'Recordings of one site in different bands, as [["A", "A_long"]]. The first gives its name '
        "and position.",
    )
    merge_period_s: Period | None = advanced_setting(
        None,
        "Join at",
        "Where merged recordings overlap, the longer-period one is used above this period. By "
        "default it is the middle of the overlap.",
        unit="s",
    )
    merge_levels: bool = advanced_setting(
        False,
        "Match levels when merging",
        "Scale the longer-period recording to the level of the shorter where they overlap, as "
        "when they had different electrodes.",
    )


class LineSettings(Settings):
    """Which sites and periods make the profile, and its axes."""

    strike_deg: float | None = setting(
        None,
        "Strike",
        "Azimuth of the x axis, clockwise from north; y points 90° further round. By default it "
        "is estimated from the data, or taken across the line where they do not determine it.",
        unit="°",
        ge=-360,
        le=360,
    )
    line_azimuth_deg: float | None = setting(
        None,
        "Line azimuth",
        "Direction in which the profile runs, clockwise from north. By default it is that of the "
        "line's ends, or is fitted to the sites and runs from west to east.",
        unit="°",
        ge=-360,
        le=360,
    )
    line_ends: tuple[tuple[Metres, Metres], tuple[Metres, Metres]] | None = advanced_setting(
        None,
        "Ends of the line",
        "Start and end, as [[latitude, longitude], [latitude, longitude]]; x and y in metres for "
        "a survey with no latitudes.",
    )
    corridor_width_m: float | None = advanced_setting(
        None,
        "Corridor width",
        "Only sites between the line's ends, and within half this width of it, are used. By "
        "default all are.",
        unit="m",
        gt=0,
        le=1e8,
    )
    exclude_sites: list[str] = setting([], "Sites left out", "Names of the sites to leave out.")
    min_period_s: float | None = setting(
        None, "Shortest period", "Shorter periods are left out. By default none is.", unit="s", gt=0
    )
    max_period_s: float | None = setting(
        None, "Longest period", "Longer periods are left out. By default none is.", unit="s", gt=0
    )

    @model_validator(mode="after")
    def _check_line(self) -> Self:
        if self.min_period_s and self.max_period_s and self.min_period_s > self.max_period_s:
            raise ValueError("Setting min_period_s cannot be above max_period_s")
        if self.corridor_width_m and not self.line_ends:
            raise ValueError(
                "A corridor needs a line: set line_ends, or drag one on the Data page's map"
            )
        return self


class MaskSettings(Settings):
    """The points to leave out. Components are named as they are after rotation."""

    masked: list[Point] = advanced_setting(
        [],
        "Masked points",
        "Single points to leave out, each as [site, period in s, component], with the component "
        "named as it is after rotation.",
    )
    masked_bands: list[Band] = advanced_setting(
        [],
        "Masked bands",
        "Each as [site, shortest period, longest period, what]. The last is TE, TM, tipper or a "
        'component; "*" stands for every site or every component.',
    )
    mask_proposed: list[Reason] = advanced_setting(
        [],
        "Proposed masks to accept",
        "outliers are points far from their curve; quadrant are phases outside their quadrant.",
    )
    max_skew_deg: float | None = advanced_setting(
        None,
        "Largest skew",
        "Mask the impedances wherever the phase tensor's skew β is larger than this. 3° is the "
        "usual limit of 2-D data. By default none is masked.",
        unit="°",
        gt=0,
        le=90,
    )
    unmasked: list[Point] = advanced_setting(
        [],
        "Points kept",
        "Points to keep although a band, a proposal, the skew or the automatic preparation would "
        "mask them, written as in masked.",
    )

    @model_validator(mode="after")
    def _check_masks(self) -> Self:
        points = (*self.masked, *self.unmasked)
        refuse_unknown({point[2] for point in points}, COMPONENTS, "component")
        groups = [*BAND_GROUPS, *COMPONENTS]
        refuse_unknown({band[3] for band in self.masked_bands}, groups, "mode or component")
        if any(not 0 <= band[1] <= band[2] for band in self.masked_bands):
            raise ValueError("Each of masked_bands needs its shortest period before its longest")
        return self


class CorrectionSettings(Settings):
    """What changes the values once they are in the strike frame."""

    decompose: bool | None = advanced_setting(
        None,
        "Remove twist and shear",
        "Replace each tensor by the regional TE and TM impedances of its Groom-Bailey "
        "decomposition. Unless a strike is set, the decomposition's common strike is used. By "
        "default the preparation decides.",
    )
    median_shift: bool = advanced_setting(
        False,
        "Correct static shift by spatial median",
        "Move each apparent resistivity curve to the median level of the nearest sites.",
    )
    median_sites: int = advanced_setting(
        5,
        "Sites in the median",
        "How many of the nearest sites, with the site itself, give the median level.",
        ge=3,
        le=101,
    )
    median_band_s: tuple[Period, Period] | None = advanced_setting(
        None,
        "Periods compared",
        "The band in which levels are compared, as [shortest, longest]. By default it is the "
        "shortest decade that most sites have.",
        unit="s",
    )
    static_shift: dict[str, tuple[Factor, Factor]] = advanced_setting(
        {},
        "Static shift by hand",
        'Factors that multiply the TE and TM apparent resistivities, as {"site": [2, 0.5]}. They '
        "come on top of the spatial median.",
    )
    periods_per_decade: int | None = advanced_setting(
        None,
        "Periods per decade",
        "Thin the data to a common set of about this many periods in each decade. By default "
        "every period is kept.",
        ge=1,
        le=50,
    )
    common_periods_s: list[Period] = advanced_setting(
        [],
        "Common periods",
        "Thin the data to these periods, instead of a number in each decade.",
        unit="s",
        max_length=500,
    )

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.median_band_s and self.median_band_s[0] > self.median_band_s[1]:
            raise ValueError("Setting median_band_s needs its shortest period first")
        return self


class FlightSettings(Settings):
    """Which airborne soundings are used."""

    flight_lines: Annotated[list[str], BeforeValidator(_as_names)] = advanced_setting(
        [],
        "Flight lines",
        "Names of the airborne lines to use. By default, all.",
    )
    sounding_step: int = advanced_setting(
        1,
        "Use one sounding in",
        "Thin each airborne line to its first sounding and every so many after it.",
        ge=1,
        le=100_000,
    )


class ProfileSettings(
    PreparationSettings,
    FlightSettings,
    CorrectionSettings,
    MaskSettings,
    LineSettings,
    RepairSettings,
):
    """The choices that turn a survey into a profile. `build_profile` gives their order."""

    def named_sites(self) -> list[str]:
        """Return every site that a choice names."""
        names = [*self.positions, *self.positions_m, *self.reversed_channels, *self.exclude_sites]
        names += [*self.site_declination_deg, *self.static_shift]
        names += [name for group in self.merge_sites for name in group]
        names += [point[0] for point in (*self.masked, *self.unmasked)]
        names += [band[0] for band in self.masked_bands if band[0] != EVERY]
        return list(dict.fromkeys(names))

    def record(self, steps: tuple[Step, ...]) -> Record:
        """Return a `Record` of `steps` that skips the automatic steps these settings replace."""
        settled: dict[StepName, bool] = {
            "distortion": self.decompose is not None,
            "thinning": bool(self.periods_per_decade or self.common_periods_s),
            "shifts": self.median_shift,
        }
        skipped = self.skipped | {name for name, is_settled in settled.items() if is_settled}
        return Record(steps, skipped, tuple(self.unmasked), tuple(self.static_shift))

    def corrections(self) -> list[str]:
        """Return the names of the settings in use that must not be applied twice."""
        names = ("reversed_channels", "declination_deg", "site_declination_deg")
        return [name for name in (*names, "median_shift", "static_shift") if getattr(self, name)]
