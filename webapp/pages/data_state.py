"""What one Data page holds: the choices, their history, and the profile that they make."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from engine.conventions import Json
from engine.data.diagnosis import Diagnosis
from engine.data.floors import FloorSettings
from engine.data.orientation import ORIENTING, REPAIRING, Oriented, orient, repair
from engine.data.profile import Profile, finish
from engine.data.profile_settings import ProfileSettings
from engine.data.rotation import QUARTER_TURN
from engine.data.table import DataTable
from engine.settings import refuse_unknown
from webapp.forms import SettingsForm
from webapp.layout import at_once
from webapp.markup import text
from webapp.pages.data_address import remember
from webapp.visit import Visit, reporting

MAX_UNDO = 200
_PLACE = ("site", "tab", "panel", "period", "arrows")
_SWAPPED = {name: new for name, (new, _) in QUARTER_TURN.items()} | {"TE": "TM", "TM": "TE"}


class Workbench:
    """Every part of the page changes the choices here, and is told when they have changed.

    The choices always pass as settings; what they make of the data may still be an error, and
    then `profile` is `None`.
    """

    def __init__(self, visit: Visit, survey_id: int, table: DataTable, choices: Json) -> None:
        self._visit, self.survey_id, self.table = visit, survey_id, table
        self.problem = text()
        self.place = {name: visit.word(name) for name in _PLACE}
        """What is being looked at. It is in the address, and not in the history."""
        self.settings, self.floors = _parsed(choices)
        self.survey = table
        """Every site, after the repairs."""
        self.oriented: Oriented | None = None
        self.profile: Profile | None = None
        self.diagnosis: Diagnosis | None = None
        self._repairs: tuple[str, ...] = ()
        self._repaired_with: object = None
        self._oriented_with: object = None
        self._past: list[tuple[ProfileSettings, FloorSettings]] = []
        self._future: list[tuple[ProfileSettings, FloorSettings]] = []
        self._watchers: list[Callable[[], None]] = []
        self.is_telling = False
        """Whether widgets are being set from the choices, and so must not set them in turn."""
        self.is_refusing = False
        """Whether a field holds what the settings refused, so that it differs from the choices."""
        self._build()
        self.names: list[str] = []
        """The sites: those of the profile along it, then the others."""
        self._list_sites()

    @property
    def site(self) -> str:
        return self.place["site"]

    @property
    def choices(self) -> Json:
        """The settings that are not at their defaults."""
        both = (self.settings, self.floors)
        return {
            k: v for s in both for k, v in s.model_dump(mode="json", exclude_defaults=True).items()
        }

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def watch(self, show: Callable[[], None]) -> None:
        """Call `show` now, and whenever the choices or the site change."""
        self._watchers.append(show)
        self._tell([show])

    def change(self, **values: Any) -> None:
        """Change some settings, as one step of the history. `None` restores a default."""
        if self.is_telling:
            return
        with reporting(self.problem), _explaining():
            given = (self.choices | values).items()
            wanted = _parsed({name: value for name, value in given if value is not None})
        self.is_refusing = bool(self.problem.object)
        if self.is_refusing:
            return
        before, earlier = (self.settings, self.floors), self.oriented
        if wanted != before:
            self._past, self._future = [*self._past[1 - MAX_UNDO :], before], []
        self.settings, self.floors = wanted
        self._build()
        north_moved_deg = self.settings.declination_deg - before[0].declination_deg
        if _modes_changed_places(earlier, self.oriented, north_moved_deg):
            self.settings = _with_modes_swapped(self.settings)
            self._build()
        self._changed()

    def reset(self) -> None:
        self.change(**dict.fromkeys(self.choices))

    def step(self, back: bool) -> None:
        """Undo or redo one change."""
        source, target = (self._past, self._future) if back else (self._future, self._past)
        if source:
            target.append((self.settings, self.floors))
            self.settings, self.floors = source.pop()
            self._build()
            self._changed()

    def choose(self, site: str) -> None:
        if site != self.site and not self.is_telling:
            self.place["site"] = site
            self._changed()

    def look(self, **place: str) -> None:
        """Note in the address what is being looked at."""
        self.place |= place
        self._remember()

    def _build(self) -> None:
        """Make the profile again, from the first step whose settings have changed."""
        self.profile = self.diagnosis = None
        settings = self.settings
        with reporting(self.problem), _explaining():
            refuse_unknown(settings.named_sites(), (s.name for s in self.table.sites), "site")
            if (key := _values(settings, REPAIRING)) != self._repaired_with:
                self.survey, self._repairs = repair(self.table, settings)
                self._repaired_with = key
            if (key := _values(settings, ORIENTING)) != self._oriented_with or not self.oriented:
                self.oriented, self._oriented_with = orient(self.survey, settings), key
            self.profile = finish(self.oriented, settings, self._repairs)
            self.diagnosis = Diagnosis(self.profile, self.floors)

    def _list_sites(self) -> None:
        used = self.profile.measured.sites if self.profile else ()
        self.names = list(dict.fromkeys(site.name for site in (*used, *self.survey.sites)))
        if self.site not in self.names:
            self.place["site"] = self.names[0]

    def _changed(self) -> None:
        if self.is_refusing:  # The field is about to show the choices again.
            self.is_refusing = False
            self._build()
        self._list_sites()
        with at_once():
            self._tell(self._watchers)
            self._remember()

    def _tell(self, watchers: Iterable[Callable[[], None]]) -> None:
        was_telling, self.is_telling = self.is_telling, True
        try:
            for show in list(watchers):
                show()
        finally:
            self.is_telling = was_telling

    def _remember(self) -> None:
        standing = self.problem.object
        with reporting(self.problem if not standing else text()):
            remember(self._visit, self.choices, survey=self.survey_id, **self.place)


@contextmanager
def _explaining() -> Iterator[None]:
    """Make a refusal call settings by their fields' titles."""
    with _titles(ProfileSettings).explaining(), _titles(FloorSettings).explaining():
        yield


@cache
def _titles(kind: type[ProfileSettings | FloorSettings]) -> SettingsForm:
    return SettingsForm(kind, {}, lambda: None, omit=kind.model_fields)


def _parsed(choices: Json) -> tuple[ProfileSettings, FloorSettings]:
    floors = {name: choices[name] for name in FloorSettings.model_fields if name in choices}
    others = {name: value for name, value in choices.items() if name not in floors}
    return ProfileSettings.parse(others), FloorSettings.parse(floors)


def _values(settings: ProfileSettings, names: Iterable[str]) -> list[object]:
    return [getattr(settings, name) for name in names]


def _modes_changed_places(
    before: Oriented | None, after: Oriented | None, north_moved_deg: float
) -> bool:
    if not (before and after) or before.strike_deg is None or after.strike_deg is None:
        return False
    return round((after.strike_deg - before.strike_deg - north_moved_deg) / 90) % 2 == 1


def _with_modes_swapped(settings: ProfileSettings) -> ProfileSettings:
    """Keep masks and shifts on the curves that they were made for, when TE and TM change places."""
    changes: Json = {
        name: [(*mark[:-1], _SWAPPED.get(mark[-1], mark[-1])) for mark in getattr(settings, name)]
        for name in ("masked", "unmasked", "masked_bands")
    }
    changes["static_shift"] = {site: pair[::-1] for site, pair in settings.static_shift.items()}
    return settings.model_copy(update=changes)
