"""A page's warnings and notes, folded into one line that can be opened or dismissed."""

from collections.abc import Sequence
from dataclasses import dataclass
from zlib import crc32

from tellurix_engine.prose import count, listing
from tellurix_webapp.markup import text
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.clickable import Acts, Clickable

_MOST = 50


@dataclass(frozen=True)
class Notice:
    words: str
    is_warning: bool = False
    link: tuple[str, str] | None = None
    """Its label and its address."""

    @property
    def key(self) -> str:
        return f"{crc32(self.words.encode()):x}"


class Notices:
    """The address keeps those that were dismissed. One that arises later is shown.

    `view` is the line. `recall` offers the dismissed ones again, and is empty if there are none.
    """

    def __init__(self, visit: Visit, notices: Sequence[Notice] = ()) -> None:
        self._visit, self._is_open = visit, False
        self._dismissed = set(visit.kept("dismissed").split("."))
        acts: Acts = {
            "fold": lambda _: self._fold(),
            "dismiss": lambda _: self._dismiss({notice.key for notice in self._notices}),
            "recall": lambda _: self._dismiss(set()),
        }
        self.view, self.recall = Clickable(acts, text()), Clickable(acts, text())
        self.show(notices)

    def show(self, notices: Sequence[Notice]) -> None:
        self._notices = notices = notices[:_MOST]
        fresh = [notice for notice in notices if notice.key not in self._dismissed]
        warnings = sum(notice.is_warning for notice in fresh)
        numbers = {"warning": warnings, "note": len(fresh) - warnings}
        title = listing(count(number, noun) for noun, number in numbers.items() if number)
        self.view.show("data.notices", title, fresh, warnings > 0, self._is_open)
        self.recall.show("data.recall", len(notices) - len(fresh))

    def _fold(self) -> None:
        self._is_open = not self._is_open
        self.show(self._notices)

    def _dismiss(self, keys: set[str]) -> None:
        self._dismissed, self._is_open = keys, not keys
        self._visit.keep(dismissed=".".join(sorted(keys)))
        self.show(self._notices)
