"""Every choice that leaves data out, however it was made, each with the way to take it back."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from tellurix_engine.conventions import Json
from tellurix_engine.data.preparation.steps import StepName
from tellurix_engine.data.processing.profile_settings import EVERY, Point, ProfileSettings, Reason
from tellurix_engine.prose import count, length, plain
from tellurix_webapp.drafts import key_of
from tellurix_webapp.markup import text
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.widgets.clickable import Acts, Clickable

REASONS: dict[Reason, str] = {"outliers": "Outliers", "quadrant": "Phases out of quadrant"}
_AUTOMATIC: dict[StepName, str] = {
    "outliers": "outliers",
    "quadrant": "phases out of quadrant",
    "dead_bands": "dead bands",
    "gain": "faulty sites",
}
_CURVES = {"Zxy": "TE", "Zyx": "TM", "Zdet": "the determinant"} | {
    f"{quantity}_{name}": f"{mode} {word}"
    for quantity, word in (("rho", "resistivity"), ("phase", "phase"))
    for name, mode in (("xy", "TE"), ("yx", "TM"), ("det", "determinant"))
}


@dataclass(frozen=True)
class Entry:
    """A mask. `gone` has, by setting, the items to take out of it, or `None` to clear it."""

    words: str
    gone: Json
    site: str = ""
    parts: list["Entry"] = field(default_factory=list)

    @property
    def key(self) -> str:
        """It stays the same while other entries come and go, so a late click removes no other."""
        return key_of(self.gone)


class MaskList:
    def __init__(self, state: PageState) -> None:
        self._state = state
        self._entries: list[Entry] = []
        acts: Acts = {
            "remove": self._remove,
            "clear": lambda _: self._clear(),
            "site": state.choose,
            "skip": lambda step: state.change(skip_steps=[*state.settings.skip_steps, step]),
        }
        self.view = Clickable(acts, text())
        state.watch(self._show)

    def _show(self) -> None:
        settings = self._state.settings
        self._entries = [*_of_all_sites(settings), *_of_sites(settings, self._state.site)]
        self._entries.sort(key=lambda entry: entry.site != self._state.site)
        steps = {step: name for step, name in _AUTOMATIC.items() if step not in settings.skipped}
        self.view.show("masks.list", self._entries, steps)

    def _remove(self, key: str) -> None:
        for entry in (each for whole in self._entries for each in (whole, *whole.parts)):
            if entry.key == key:
                settings = self._state.settings
                left = {
                    name: items and [own for own in getattr(settings, name) if own not in items]
                    for name, items in entry.gone.items()
                }
                self._state.change(**left)
                return

    def _clear(self) -> None:
        self._state.change(**{name: None for entry in self._entries for name in entry.gone})


def _of_all_sites(settings: ProfileSettings) -> Iterator[Entry]:
    if period_s := settings.min_period_s:
        yield Entry(f"Periods below {plain(period_s)} s", {"min_period_s": None})
    if period_s := settings.max_period_s:
        yield Entry(f"Periods above {plain(period_s)} s", {"max_period_s": None})
    if width_m := settings.corridor_width_m:
        yield Entry(f"Sites outside the corridor of {length(width_m)}", {"corridor_width_m": None})
    if skew_deg := settings.max_skew_deg:
        yield Entry(f"Impedances with a skew above {skew_deg:g}°", {"max_skew_deg": None})
    for reason in settings.mask_proposed:
        yield Entry(f"{REASONS[reason]}, as proposed", {"mask_proposed": [reason]})


def _of_sites(settings: ProfileSettings, chosen: str) -> Iterator[Entry]:
    """Yield bands, sites, and the points of each curve. Only the chosen site's are given singly."""
    for band in settings.masked_bands:
        site, low, high, what = band
        words = f"{'All data' if what == EVERY else what} from {plain(low)} to {plain(high)} s"
        if site == EVERY:
            yield Entry(f"{words} at every site", {"masked_bands": [band]})
        else:
            yield Entry(words, {"masked_bands": [band]}, site)
    for site in settings.exclude_sites:
        yield Entry("The whole site", {"exclude_sites": [site]}, site)
    for name, remark in (("masked", ""), ("unmasked", ", spared from the other masks")):
        by_curve: dict[tuple[str, str], list[Point]] = defaultdict(list)
        for point in getattr(settings, name):
            by_curve[point[::2]].append(point)
        for (site, component), points in by_curve.items():
            each = [Entry(f"{plain(at[1])} s", {name: [at]}) for at in points if site == chosen]
            words = f"{count(len(points), 'point')} of {_CURVES.get(component, component)}{remark}"
            yield Entry(words, {name: points}, site, each)
