"""The steps by name, their settings, and the record that travels with a table."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Literal, Self, get_args

from tellurix_engine.conventions import Json
from tellurix_engine.settings import Settings, advanced_setting, setting

StepName = Literal[
    "polarity",
    "strike",
    "distortion",
    "errors",
    "quadrant",
    "outliers",
    "dead_bands",
    "gain",
    "skew",
    "thinning",
    "tipper",
    "shifts",
    "target",
]
STEPS: tuple[StepName, ...] = get_args(StepName)
DATA_STEPS = STEPS[: STEPS.index("tipper")]
"""The steps that change the data. The others choose how the data are fitted."""
TITLES: dict[StepName, str] = {
    "polarity": "Mend reversed channels",
    "strike": "Take the strike from the decomposition",
    "distortion": "Remove twist and shear",
    "errors": "Match the errors to the scatter",
    "quadrant": "Mask phases outside their quadrant",
    "outliers": "Mask outliers",
    "dead_bands": "Mask dead bands",
    "gain": "Mend or leave out faulty sites",
    "skew": "Give less weight to what the model cannot explain",
    "thinning": "Thin dense periods",
    "tipper": "Fit a good tipper",
    "shifts": "Solve for static shifts or distortion",
    "target": "Choose the target misfit",
}


class PreparationSettings(Settings):
    """Whether Tellurix prepares the data itself."""

    prepare: Literal["auto", "none"] = setting(
        "auto",
        "Preparation",
        "auto cleans magnetotelluric data, and chooses the strike, the static shifts and the "
        "target misfit from them. It changes no setting that you give. none takes the data as "
        "they are.",
    )
    skip_steps: list[StepName] = advanced_setting(
        [],
        "Steps left out",
        "The steps of the automatic preparation that are not to be taken.",
    )

    @property
    def skipped(self) -> frozenset[StepName]:
        return frozenset(STEPS if self.prepare == "none" else self.skip_steps)


@dataclass(frozen=True)
class Step:
    """A preparation step that was taken, and the reason for it."""

    step: StepName
    reason: str
    data: int
    """How many rows it changed, removed or concerns."""

    def to_json(self) -> Json:
        return asdict(self)


@dataclass(frozen=True)
class Record:
    """The steps that were applied to a table, and the user's choices that limit further ones."""

    steps: tuple[Step, ...] = ()
    skipped: frozenset[StepName] = frozenset()
    spared: tuple[tuple[str, float, str], ...] = ()
    """Site, period and component of the points that may not be masked."""
    levelled_sites: tuple[str, ...] = ()
    """The sites whose static shift the user has given."""

    @property
    def is_prepared(self) -> bool:
        return self.skipped.issuperset(DATA_STEPS)

    def to_json(self) -> Json:
        return asdict(self) | {"skipped": sorted(self.skipped)}

    @classmethod
    def from_json(cls, content: Json) -> Self:
        return cls(
            tuple(Step(**step) for step in content["steps"]),
            frozenset(content["skipped"]),
            tuple(map(tuple, content["spared"])),
            tuple(content["levelled_sites"]),
        )


def rows_of(steps: Iterable[Step]) -> list[tuple[str, str, str]]:
    """Return the title, the reason and the number of values of each step, for a table."""
    return [(TITLES[each.step], each.reason, f"{each.data:,}") for each in steps]


def steps_in(summary: Json) -> list[Step]:
    """Return the steps that an inversion's summary lists."""
    return [Step(**entry) for entry in summary.get("preparation", ())]


FITTED = Record(skipped=frozenset(DATA_STEPS))
"""The record of data that a run has fitted, which are not prepared a second time."""
