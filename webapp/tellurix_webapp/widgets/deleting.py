"""Deleting from a page, and the bin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import panel as pn
from panel.viewable import Viewable

from tellurix_db.bin.store import Bin, BinRecord, Losses, counted
from tellurix_db.errors import Outdated
from tellurix_db.records import RunRecord
from tellurix_webapp.layout import card, column
from tellurix_webapp.markup import text
from tellurix_webapp.visit import Visit, link
from tellurix_webapp.widgets.clickable import Acts, Clickable

_LISTED = 200


def address_of(kind: str, id: int) -> str:
    return link("run", id=id) if kind == "run" else link("data", **{kind: id})


@dataclass(frozen=True)
class _Deletion:
    kind: str
    ids: tuple[int, ...]
    together: bool
    losses: Losses


class Deleting:
    """Asks first if more would go than was chosen, and afterwards offers to undo.

    Each question has a number, which its buttons send, so an answer acts only on what it showed.
    """

    def __init__(self, visit: Visit, problem: pn.pane.HTML, on_change: Callable[[], None]) -> None:
        self._bin, self._on_change = Bin(visit.catalogue.database), on_change
        self._number = 0
        self._asked: _Deletion | None = None
        self._done: _Deletion | None = None
        acts: Acts = {"yes": self._confirm, "no": lambda _: self.withdraw(), "undo": self._undo}
        self.view = Clickable(acts, problem)

    def ask(
        self,
        kind: str,
        ids: Sequence[int],
        together: bool = False,
        out_of_sight: Sequence[RunRecord] = (),
    ) -> None:
        """`out_of_sight` are those of the chosen runs that the page does not show."""
        losses = self._bin.losses(kind, ids)
        deletion = _Deletion(kind, tuple(ids), together, losses)
        self._number, self._asked, self._done = self._number + 1, None, None
        if out_of_sight or losses.unfinished or sum(losses.counts.values()) > len(ids):
            self._asked = deletion
            counts = counted(losses.counts)
            self.view.show("catalogue.confirm", counts, losses, out_of_sight, self._number)
        else:
            self._put(deletion)

    def withdraw(self) -> None:
        """Take back a question that has not been answered."""
        if self._asked:
            self._asked, self.view.content = None, ""

    def _confirm(self, number: str) -> None:
        if (deletion := self._asked) and number == str(self._number):
            self.withdraw()
            self._put(deletion)

    def _put(self, deletion: _Deletion) -> None:
        kind, ids, losses = deletion.kind, deletion.ids, deletion.losses
        if not losses.counts:
            return
        try:
            self._bin.put(kind, ids, together=deletion.together, shown=losses)
        except Outdated:
            self.ask(kind, ids, deletion.together)
            raise
        self._done = deletion
        self.view.show("catalogue.deleted", counted(losses.counts), self._number)
        self._on_change()

    def _undo(self, number: str) -> None:
        if (deletion := self._done) and number == str(self._number):
            for id in deletion.ids:
                self._bin.restore(deletion.kind, id)
            self._done, self.view.content = None, ""
            self._on_change()


def binned_view(visit: Visit, kind: str, id: int) -> Viewable:
    """Say that an entry is in the bin, and offer to restore it."""
    bin, problem = Bin(visit.catalogue.database), text()
    if (item := bin.item_of(kind, id)) is None:
        words = f"{kind.capitalize()} {id} is not in the bin."
        return card(text("empty", words, "Open it", address_of(kind, id)))

    def restore(_: str) -> None:
        bin.restore(kind, id)
        visit.address.go_to = address_of(kind, id)

    offer = Clickable({"restore": restore}, problem)
    may_edit = visit.catalogue.may("edit", item.project)
    offer.show("catalogue.binned", kind, id, item, counted(item.along), may_edit)
    return card(problem, offer)


class BinList:
    """The list of the bin. It purges only items that it has shown, never ones added since."""

    def __init__(self, visit: Visit) -> None:
        self._catalogue, self._bin, problem = visit.catalogue, Bin(visit.catalogue.database), text()
        self._items: tuple[BinRecord, ...] = ()
        self._asked: list[BinRecord] = []
        self._mine: set[str] = set()
        self._number = 0
        acts: Acts = {
            "ask": self._ask,
            "keep": lambda _: self.show(),
            "restore": self._restore,
            "purge": self._purge,
        }
        self._question, self._list = Clickable(acts, problem), Clickable(acts, problem)
        self._question.styles = {"position": "sticky", "top": "0", "z-index": "5"}
        self.view = column(problem, self._question, self._list)

    def show(self) -> None:
        self._items, self._asked, self._question.content = self._bin.items(_LISTED), [], ""
        self._mine = self._catalogue.projects.with_right("edit")
        rows = [(item, counted(item.along)) for item in self._items]
        self._list.show("catalogue.bin", rows, self._mine, len(rows) < _LISTED)

    def _ask(self, key: str) -> None:
        """`key` is an item's kind and id, or "all"."""
        mine = [item for item in self._items if item.project in self._mine]
        self._asked = [item for item in mine if key in ("all", f"{item.kind} {item.id}")]
        self._number += 1
        if not self._asked:
            self.show()
            return
        along = self._bin.dependents_of(self._asked)
        self._question.show("catalogue.purge", self._asked, along, self._number)

    def _restore(self, key: str) -> None:
        kind, id = key.split()
        self._bin.restore(kind, int(id))
        self.show()

    def _purge(self, number: str) -> None:
        if number == str(self._number):
            self._bin.purge_shown(self._asked)
            self.show()
