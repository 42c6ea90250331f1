"""Deleting from a page, and the bin."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import panel as pn
from panel.viewable import Viewable

from db.bin import Bin, counted
from db.catalogue import Catalogue
from db.errors import NotFound
from webapp.clickable import Clickable
from webapp.layout import card, column
from webapp.markup import text
from webapp.visit import Visit, link

_LISTED = 200


def editable(catalogue: Catalogue, projects: Iterable[str]) -> set[str]:
    """Return those of these projects in which the viewer can change things."""
    return set(projects).intersection(catalogue.projects.editable())


def address_of(kind: str, id: int) -> str:
    return link("run", id=id) if kind == "run" else link("data", **{kind: id})


class Deleting:
    """Asks first if more would go than was chosen, and afterwards offers to undo."""

    def __init__(self, visit: Visit, problem: pn.pane.HTML, on_change: Callable[[], None]) -> None:
        self._bin, self._on_change = Bin(visit.catalogue.database), on_change
        self._kind, self._ids, self._together = "run", list[int](), False
        acts = {"yes": self._put, "no": self._forget, "undo": self._undo}
        self.view = Clickable(acts, problem)

    def ask(self, kind: str, ids: Sequence[int], together: bool = False) -> None:
        self._kind, self._ids, self._together = kind, list(ids), together
        losses = self._bin.losses(kind, ids)
        if losses.unfinished or sum(losses.counts.values()) > len(ids):
            self.view.show("catalogue.confirm", counted(losses.counts), losses)
        else:
            self._put()

    def _put(self, _: str = "") -> None:
        if not (counts := self._bin.losses(self._kind, self._ids).counts):
            return
        self._bin.put(self._kind, self._ids, together=self._together)
        self.view.show("catalogue.deleted", counted(counts))
        self._on_change()

    def _undo(self, _: str) -> None:
        for id in self._ids:
            self._bin.restore(self._kind, id)
        self._forget()
        self._on_change()

    def _forget(self, _: str = "") -> None:
        self._ids, self.view.content = [], ""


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
    def __init__(self, visit: Visit) -> None:
        self._catalogue, self._bin, problem = visit.catalogue, Bin(visit.catalogue.database), text()
        acts = {"ask": self.show, "restore": self._restore, "purge": self._purge}
        self._list = Clickable(acts, problem)
        self.view = column(problem, self._list)

    def show(self, asked: str = "") -> None:
        """`asked` is the item, or "all", whose removal awaits a second click."""
        items = self._bin.items(_LISTED)
        self._list.show(
            "catalogue.bin",
            [(item, counted(item.along)) for item in items],
            editable(self._catalogue, (item.project for item in items)),
            asked,
            len(items) < _LISTED,
        )

    def _restore(self, key: str) -> None:
        kind, id = key.split()
        self._bin.restore(kind, int(id))
        self.show()

    def _purge(self, key: str) -> None:
        items = [item for item in self._bin.items() if key in ("all", f"{item.kind} {item.id}")]
        mine = editable(self._catalogue, (item.project for item in items))
        for item in items:
            if item.project in mine:
                with suppress(NotFound):  # It rested on an item that has just gone.
                    self._bin.purge(item.kind, item.id)
        self.show()
