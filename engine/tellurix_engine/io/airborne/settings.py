"""The settings for reading airborne line files, and the questions raised when some are missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
)

from tellurix_engine.data.flights import SEPARATION_RANGE_M
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count
from tellurix_engine.settings import Settings, setting

SCALINGS = {"signed": 1.0, "positive": -1.0, "scaled": -4.0}
"""What a file's coaxial values are, as multiples of 10⁶ (H − H₀) / H₀."""
FREQUENCY_RANGE_HZ = (1.0, 1e7)

Role = Literal["line", "east", "north", "latitude", "longitude", "elevation", "altitude", "heading"]
Column = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
"""A heading, or a column's number from 1."""
Separation = Annotated[float, Field(ge=SEPARATION_RANGE_M[0], le=SEPARATION_RANGE_M[1])]
Frequency = Annotated[float, Field(ge=FREQUENCY_RANGE_HZ[0], le=FREQUENCY_RANGE_HZ[1])]
GivenChannel = tuple[Frequency, Literal["coplanar", "coaxial"], Separation, Column, Column]


def _shaped(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError(
            "give each channel its frequency (1 Hz to 10 MHz), coplanar or coaxial, its separation "
            '(0.1 to 1000 m) and its two columns, as in [[900, "coplanar", 8, "I900", "Q900"]]'
        ) from None


class Answers(Settings):
    """How to read an airborne line file. What is left out is taken from its header."""

    coaxial: Literal["signed", "positive", "scaled", "omit"] | None = setting(
        None,
        "Coaxial values",
        "signed: as measured, negative over layers. positive: with the sign reversed. scaled: "
        "multiplied by −4, to look like a coplanar pair. omit: leave those channels out.",
    )
    columns: dict[Role, Column] = setting(
        {},
        "Columns",
        'The heading or number of a column, as {"altitude": "H_RADAR"}; "" for none. The names are '
        "line, east, north, latitude, longitude, elevation (of the ground), altitude (of the coils "
        "above it) and heading.",
    )
    channels: Annotated[list[GivenChannel], WrapValidator(_shaped)] = setting(
        [],
        "Channels",
        "Each as [frequency in Hz, coplanar or coaxial, separation in m, in-phase column, "
        "quadrature column]. They replace those proposed.",
    )
    separation_m: Separation | None = setting(
        None, "Coil separation", "For the channels whose file does not give it.", unit="m"
    )
    dummy: float | None = setting(
        None,
        "Dummy value",
        "A number that marks a gap, besides the header's own, * and the likes of −9999.",
    )


class LineFileSettings(Answers):
    """The answers for all line files, and for those that differ."""

    by_file: dict[str, Answers] = setting(
        {},
        "By file",
        'These settings for single files, as {"a.xyz": {"coaxial": "scaled"}}.',
    )
    confirm: bool = setting(
        False,
        "Confirm every file",
        "Ask about each line file that by_file does not name, even if its header says enough.",
    )

    @field_validator("by_file", mode="before")
    @classmethod
    def _explained(cls, files: Any) -> Any:
        for answers in files.values() if isinstance(files, dict) else ():
            if isinstance(answers, dict):
                Answers.parse(answers)
        return files

    def of(self, file: str) -> "LineFileSettings":
        """Return the answers for one file, which may be named with or without its folder."""
        own = self.by_file.get(file) or self.by_file.get(file.rpartition("/")[2])
        if own is None:
            return self
        given = {name: getattr(own, name) for name in own.model_fields_set}
        return self.model_copy(update=given | {"confirm": False})


@dataclass(frozen=True)
class Channel:
    """A pair of coils at one frequency, and its two columns. What is not known is `None`."""

    frequency_hz: float | None
    coils: str | None
    separation_m: float | None
    inphase: str
    quadrature: str


@dataclass(frozen=True)
class Question:
    """Why a file is not read yet, and what is proposed for it."""

    file: str
    cause: str
    headings: tuple[str, ...]
    columns: dict[Role, str]
    channels: tuple[Channel, ...]
    coaxial: str | None = None
    """The likelier scaling, if the data suggest one."""
    evidence: str = ""


class Unanswered(InputError):
    def __init__(self, questions: Sequence[Question]) -> None:
        self.questions = tuple(questions)
        first, *others = questions
        more = count(len(others), "more line file")
        rest = f" {more} must be answered for too." if others else ""
        if any(other.coaxial != first.coaxial for other in others):
            rest += ' They differ: use by_file, as {"a.xyz": {"coaxial": "scaled"}}.'
        super().__init__(f"{first.file}: {first.cause}{rest}")
