"""What one Data page holds: the choices, their history, and the profile that they make."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from tellurix_engine.conventions import Json
from tellurix_engine.data.diagnostics.diagnosis import Diagnosis
from tellurix_engine.data.processing.channels import suspected_reversals
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.merging import merge_candidates
from tellurix_engine.data.processing.orientation import (
    ORIENTING,
    REPAIRING,
    Oriented,
    orient,
    repair,
)
from tellurix_engine.data.processing.profile import Profile, finish
from tellurix_engine.data.processing.profile_settings import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.settings import refuse_unknown
from tellurix_webapp.dataset_choices import Choices
from tellurix_webapp.forms.settings_form import SettingsForm
from tellurix_webapp.layout import at_once
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.address import Address
from tellurix_webapp.pages.data.axes import Axes, follow
from tellurix_webapp.visit import reporting

MAX_UNDO = 200
_PLACE = ("site", "tab", "panel", "period", "arrows", "map", "dataset_name")

FieldKey = tuple[object, str]
"""A field, and the site that it is about or an empty string."""


@dataclass(frozen=True)
class Refused:
    """A field's refused input, and the reason."""

    typed: Any
    write: Callable[[Any], None]
    cause: str


class PageState:
    """Every part of the page changes the choices here, and is told when they have changed.

    The choices always pass as settings; what they make of the data may still be an error, and
    then `profile` is `None`.
    """

    def __init__(self, address: Address, table: DataTable) -> None:
        self.address, self.table = address, table
        self.problem = text()
        self.place = {name: address.visit.word(name) for name in _PLACE}
        """The open tab, panel and so on, and the dataset's name. Undo does not change these."""
        self.chosen, self._axes = address.choices(), address.axes()
        self.survey = table
        """Every site, after the repairs."""
        self.reversals: Mapping[str, Sequence[str]] = {}
        """By site, the curves of `survey` whose phases suggest a reversed channel."""
        self.mergeable: list[list[str]] = []
        """The pairs of its sites that were recorded at one spot."""
        self.oriented: Oriented | None = None
        self.profile: Profile | None = None
        self.diagnosis: Diagnosis | None = None
        self.refused: dict[FieldKey, Refused] = {}
        """Refused inputs. Each stays in its field until it is corrected or undone."""
        self.checks: list[Callable[[], None]] = []
        """Each raises an `InputError` if its panel holds input that is not yet a choice."""
        self._fault = text()
        self._repairs: tuple[str, ...] = ()
        self._repaired_with: object = None
        self._oriented_with: object = None
        self._past: list[tuple[Choices, Axes]] = []
        self._future: list[tuple[Choices, Axes]] = []
        self._watchers: list[Callable[[], None]] = []
        self._is_entering = False
        self.is_notifying = False
        """Whether widgets are being set from the choices, and so must not set them in turn."""
        self._build()
        self.names: list[str] = []
        """The sites: those of the profile along it, then the others."""
        self._list_sites()
        self._left = self._work
        self._point()
        self.problem.object = self._fault.object

    @property
    def site(self) -> str:
        return self.place["site"]

    @property
    def settings(self) -> ProfileSettings:
        return self.chosen.settings

    @property
    def floors(self) -> FloorSettings:
        return self.chosen.floors

    @property
    def is_sounding(self) -> bool:
        """Whether the survey has only one site, and so no line."""
        return len(self.table.sites) == 1

    @property
    def is_array(self) -> bool:
        """Whether the sites cover an area, and no line or strike has been chosen."""
        return bool(self.profile and self.profile.strike_source == "array")

    @property
    def choices(self) -> Json:
        """The settings that are not at their defaults."""
        return self.chosen.changed()

    @property
    def can_undo(self) -> bool:
        return bool(self._past or self.refused)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    @property
    def _work(self) -> tuple[Choices, str]:
        """The choices and name to save as a draft. A name alone does not count as a change."""
        return self.chosen, self.place["dataset_name"] if self.choices else ""

    def watch(self, show: Callable[[], None]) -> None:
        """Call `show` now, and whenever the choices or the site change."""
        self._watchers.append(show)
        self._notify([show])

    def change(self, **values: Any) -> None:
        """Change some settings, as one step of the history. `None` restores a default."""
        if self._is_entering:
            self._apply(values)
        else:
            self.act(lambda: self._apply(values))

    def act(self, work: Callable[[], None]) -> None:
        """Run the action of a button or a plot. If it is refused, show why and change nothing."""
        if not self.is_notifying:
            cause = self._attempt(work)
            self._changed([cause] if cause else [])

    def enter(self, field: FieldKey, typed: Any, write: Callable[[Any], None]) -> None:
        """Give `write` what was put in a field. If that is refused, the field keeps it."""
        if not self.is_notifying:
            self._enter(field, typed, write)
            self._changed()

    def require_settled(self) -> None:
        """Raise an `InputError` if any field holds input that is refused or not applied."""
        if self.refused:
            raise InputError(f"{' '.join(self._refusals())} Correct that first, or press Undo.")
        for check in self.checks:
            check()

    def reset(self) -> None:
        self.refused.clear()
        self.change(**dict.fromkeys(self.choices))

    def step(self, back: bool) -> None:
        """Undo or redo one change. What was refused is undone first."""
        source, target = (self._past, self._future) if back else (self._future, self._past)
        if back and self.refused:
            self.refused.clear()
        elif source:
            target.append((self.chosen, self._axes))
            self.chosen, self._axes = source.pop()
            self._build()
        self._changed()

    def choose(self, site: str) -> None:
        if site != self.site and not self.is_notifying:
            self.place["site"] = site
            self._changed()

    def set_view(self, **place: str) -> None:
        """Record the open tab, panel or other view in the address."""
        self.place |= place
        self._point()
        self._remember()

    def _attempt(self, work: Callable[[], None]) -> str:
        """Do work that changes the choices, and return the cause if it is refused."""
        self._is_entering = True
        try:
            with _explaining():
                work()
        except InputError as error:
            return str(error)
        finally:
            self._is_entering = False
        return ""

    def _enter(self, field: FieldKey, typed: Any, write: Callable[[Any], None]) -> None:
        if cause := self._attempt(lambda: write(typed)):
            self.refused[field] = Refused(typed, write, cause)
        else:
            self.refused.pop(field, None)

    def _apply(self, values: Json) -> None:
        given = (self.choices | values).items()
        wanted = Choices.parse({name: value for name, value in given if value is not None})
        if wanted != self.chosen:
            self._past = [*self._past[1 - MAX_UNDO :], (self.chosen, self._axes)]
            self._future, self.chosen = [], wanted
            self._build()

    def _build(self) -> None:
        """Make the profile again, from the first step whose settings have changed."""
        self.profile = self.diagnosis = None
        settings = self.settings
        with reporting(self._fault), _explaining():
            refuse_unknown(settings.named_sites(), (s.name for s in self.table.sites), "site")
            if (key := _values(settings, REPAIRING)) != self._repaired_with:
                self.survey, self._repairs = repair(self.table, settings)
                self.reversals = suspected_reversals(self.survey)
                self.mergeable, self._repaired_with = merge_candidates(self.survey), key
            if (key := _values(settings, ORIENTING)) != self._oriented_with or not self.oriented:
                self.oriented, self._oriented_with = orient(self.survey, settings), key
            followed, self._axes = follow(self.choices, self._axes, self.oriented, settings)
            self.chosen = Choices.parse(followed)
            self.profile = finish(self.oriented, self.settings, self._repairs)
            self.diagnosis = Diagnosis(self.profile, self.floors)

    def _list_sites(self) -> None:
        used = self.profile.measured.sites if self.profile else ()
        self.names = list(dict.fromkeys(site.name for site in (*used, *self.survey.sites)))
        if self.site not in self.names:
            self.place["site"] = self.names[0]

    def _refusals(self) -> list[str]:
        return [
            f"At {site}: {refused.cause}" if site else refused.cause
            for (_, site), refused in self.refused.items()
        ]

    def _changed(self, causes: Iterable[str] = ()) -> None:
        self._list_sites()
        for field, refused in list(self.refused.items()):
            if field[1] not in ("", *self.names):  # Its site was merged into another.
                del self.refused[field]
            elif field[1] in ("", self.site):  # Another choice may have removed the cause.
                self._enter(field, refused.typed, refused.write)
        self._list_sites()
        with at_once():
            self._point()
            refusals = html("notices", [*causes, *self._refusals()], "error")
            self.problem.object = refusals + self._fault.object
            self._notify(self._watchers)
            self._remember()

    def _notify(self, watchers: Iterable[Callable[[], None]]) -> None:
        was_notifying, self.is_notifying = self.is_notifying, True
        try:
            for show in list(watchers):
                show()
        finally:
            self.is_notifying = was_notifying

    def _point(self) -> None:
        with self._writing():
            self.address.point(self.chosen, self._axes, self.site, self.place["dataset_name"])
            if self._work != self._left:
                self._left = self._work
                self.address.leave(self.chosen)

    def _remember(self) -> None:
        with self._writing():
            self.address.remember(self.place)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Report a draft that cannot be written, and go on."""
        with reporting(trouble := text()):
            yield
        self._fault.object = self._fault.object or trouble.object


@contextmanager
def _explaining() -> Iterator[None]:
    """Make a refusal call settings by their fields' titles."""
    with _titles(ProfileSettings).explaining(), _titles(FloorSettings).explaining():
        yield


@cache
def _titles(kind: type[ProfileSettings | FloorSettings]) -> SettingsForm:
    return SettingsForm(kind, {}, lambda: None, omit=kind.fields())


def _values(settings: ProfileSettings, names: Iterable[str]) -> list[object]:
    return [getattr(settings, name) for name in names]
