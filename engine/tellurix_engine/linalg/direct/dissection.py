"""Nested dissection of a grid: the symbolic half of the solver, done once for each mesh.

A part of the grid is cut in two by a line of unknowns, and so on down. Each line, and each
small part left at the bottom, is a *front*: a dense matrix over its own unknowns (the pivots)
and the later ones that they touch (the boundary). For a five-point stencil the cuts run along
the grid's diagonals, which takes half the arithmetic of cuts along grid lines. For a nine-point
stencil a diagonal does not separate, and the cuts follow grid lines.
"""

from typing import NamedTuple

import numpy as np

from tellurix_engine.conventions import AnyArray, IntArray

LEAF_SIZE = 3
"""A part with at most this many unknowns is not cut."""
_ABSENT = -(2**30)
"""Marks a missing index: adding any offset in a workspace of under 64 GB leaves it negative."""


class Fronts(NamedTuple):
    """The fronts, children before parents. A `start` array has one more entry than fronts."""

    pivots: IntArray
    """[front]: how many unknowns it eliminates."""
    start: IntArray
    """[front]: its place in `unknown` and `in_children`."""
    unknown: IntArray
    """The unknowns of each front in the order of elimination: pivots, then boundary."""
    in_children: AnyArray
    """[unknown of a front][4]: where its row begins in each child's update, then its column there.

    Where a child lacks either of two unknowns, the sum of row and column is negative.
    """
    children: IntArray
    """[front][2], or −1 for a leaf."""
    panel_start: IntArray
    """[front]: the place in the factor of its [unknowns][pivots] panel."""
    update_start: IntArray
    """[front]: the place in the workspace of the packed lower triangle it leaves its parent.

    Place 0 is for a zero.
    """
    entry_start: IntArray
    """[front]: its place in `entry` and `entry_place`."""
    entry: IntArray
    """The matrix entries, sorted by the front that takes them in."""
    entry_place: IntArray
    """Their places in that front's panel."""
    update_size: int


def analyse(first: IntArray, second: IntArray, row: IntArray, column: IntArray) -> Fronts:
    """Plan the factorisation of a symmetric matrix on a grid.

    `first` and `second` list one triangle's entries, the diagonal included. `row` and `column`
    give each unknown's node; a node may have several. An entry may join only nodes that touch.
    Unknowns that have no entry take no part.
    """
    used = _distinct(first)
    keys = [row + column, row - column]
    if any(np.abs(key[first] - key[second]).max() > 1 for key in keys):
        keys = [row, column]
    label = np.zeros(len(row), dtype=np.int64)
    label[used] = _dissect([key[used] - key[used].min() for key in keys])
    labels = _postorder(label[used])
    parent = _places(labels, labels // 2)
    children = _places(labels, 2 * labels[:, None] + np.arange(2))

    # From here on an unknown is known by its rank in the order of elimination.
    front_of = _places(labels, label[used])
    order = np.argsort(front_of, kind="stable")
    unknown_of, front_of = used[order], front_of[order]
    count = len(used)
    rank = np.zeros(len(row), dtype=np.int64)
    rank[unknown_of] = np.arange(count)
    early, late = np.minimum(rank[first], rank[second]), np.maximum(rank[first], rank[second])

    members = _members(front_of, parent, early, late)
    front, member = np.divmod(members, count)
    start = np.searchsorted(front, np.arange(len(labels) + 1))
    pivots = np.bincount(front_of, minlength=len(labels))
    sizes = np.diff(start)
    panel_start = np.concatenate([[0], np.cumsum(sizes * pivots)])

    def place(of_rank: IntArray, in_front: IntArray) -> IntArray:
        return np.searchsorted(members, in_front * count + of_rank) - start[in_front]

    taker = front_of[early]
    places = panel_start[taker] + place(late, taker) * pivots[taker] + place(early, taker)
    entry = np.argsort(places)
    update_start, update_size = _update_slots(labels, sizes - pivots)
    in_child = np.arange(len(front)) - (start[:-1] + pivots)[front]
    child, in_child = front[rises := in_child >= 0], in_child[rises]
    slot, side = start[parent[child]] + place(member[rises], parent[child]), labels[child] % 2
    in_children = np.full((len(front), 4), _ABSENT, np.int32)
    in_children[slot, side] = update_start[child] + in_child * (in_child + 1) // 2
    in_children[slot, 2 + side] = in_child
    return Fronts(
        pivots=pivots,
        start=start,
        unknown=unknown_of[member],
        in_children=in_children,
        children=children,
        panel_start=panel_start,
        update_start=update_start,
        entry_start=np.searchsorted(places[entry], panel_start),
        entry=entry,
        entry_place=(places - panel_start[taker])[entry],
        update_size=update_size,
    )


def needed_fronts(fronts: Fronts, unknowns: IntArray) -> tuple[IntArray, IntArray]:
    """Return the fronts needed to solve for some unknowns, and a `panel_start` for them.

    They are the fronts that eliminate those unknowns, and their ancestors. All other fronts share
    one scratch panel at the start, which stays in the processor's cache.
    """
    front = np.repeat(np.arange(len(fronts.pivots)), np.diff(fronts.start))
    is_pivot = np.arange(len(front)) < (fronts.start[:-1] + fronts.pivots)[front]
    is_kept = np.zeros(len(fronts.pivots) + 1, dtype=np.bool_)  # The last stands for no child.
    rising = front[is_pivot & np.isin(fronts.unknown, unknowns)]
    while rising.size:
        is_kept[rising] = True
        rising = np.flatnonzero(is_kept[fronts.children].any(axis=1) & ~is_kept[:-1])
    sizes, is_kept = np.diff(fronts.panel_start), is_kept[:-1]
    ends = sizes[~is_kept].max(initial=0) + np.cumsum(sizes * is_kept)
    return np.flatnonzero(is_kept), np.append((ends - sizes) * is_kept, ends[-1])


def _dissect(keys: list[IntArray]) -> IntArray:
    """Label each unknown with its front: 1 is the first cut, and k has the sides 2k and 2k + 1.

    All parts of one level are cut at once, each along the line that has the fewest unknowns for
    the product of the sizes of its two sides.
    """
    label = np.ones(len(keys[0]), dtype=np.int64)
    uncut = np.arange(len(label))
    while uncut.size:
        _, part, size = np.unique(label[uncut], return_inverse=True, return_counts=True)
        best = np.full(len(size), np.inf)
        side = np.zeros(len(uncut), dtype=np.int64)
        for key in keys:
            lowest = np.full(len(size), key.max())
            np.minimum.at(lowest, part, key[uncut])
            line = key[uncut] - lowest[part]
            lines = line.max() + 1
            on = np.bincount(part * lines + line, minlength=len(size) * lines).reshape(-1, lines)
            after = size[:, None] - on.cumsum(axis=1)
            balance = (size[:, None] - on - after) * after
            cost = np.where(balance > 0, on / np.maximum(balance, 1), np.inf)
            better = (cost.min(axis=1) < best) & (size > LEAF_SIZE)
            best[better] = cost.min(axis=1)[better]
            side = np.where(better[part], np.sign(line - cost.argmin(axis=1)[part]), side)
        uncut, side = uncut[side != 0], side[side != 0]
        label[uncut] = 2 * label[uncut] + (side > 0)
    return label


def _postorder(labels: IntArray) -> IntArray:
    """List the fronts, each after its two children. A cut through a gap has no unknowns."""
    found = [np.ones(1, dtype=np.int64)]
    while (labels := _distinct(labels[labels > 1] // 2)).size:
        found += [2 * labels, 2 * labels + 1]
    fronts = _distinct(np.concatenate(found))
    depth = _depths(fronts)
    # A front ends where its last descendant would at the deepest level.
    return fronts[np.lexsort((-depth, (fronts + 1) << (depth.max() - depth)))]


def _depths(labels: IntArray) -> IntArray:
    return np.searchsorted(1 << np.arange(63, dtype=np.int64), labels, side="right")


def _places(labels: IntArray, wanted: IntArray) -> IntArray:
    """Return where each wanted label stands among the labels, or −1."""
    order = np.argsort(labels)
    near = order[np.searchsorted(labels[order], wanted).clip(max=len(labels) - 1)]
    return np.where(labels[near] == wanted, near, -1)


def _distinct(values: IntArray) -> IntArray:
    """Return `np.unique` of whole numbers, several times as fast as its hash table does."""
    values = np.sort(values)
    return values[np.diff(values, prepend=values[:1] - 1) > 0]


def _members(front_of: IntArray, parent: IntArray, early: IntArray, late: IntArray) -> IntArray:
    """Return front × count + rank, sorted, for every unknown of every front.

    An entry puts its later unknown in the front of its earlier one, and in every front above
    that until the later one is itself eliminated.
    """
    count = len(front_of)
    found = []
    front, member = front_of[early], late
    while front.size:
        found.append(_distinct(front * count + member))
        front, member = np.divmod(found[-1], count)
        rises = front != front_of[member]
        front, member = parent[front[rises]], member[rises]
    return _distinct(np.concatenate(found))


def _update_slots(labels: IntArray, boundary: IntArray) -> tuple[IntArray, int]:
    """Return each front's offset in the workspace, and its size. Each depth needs two slots."""
    slot = 2 * _depths(labels) + labels % 2
    room = np.zeros(slot.max() + 1, dtype=np.int64)
    np.maximum.at(room, slot, boundary * (boundary + 1) // 2)
    return 1 + (np.cumsum(room) - room)[slot], 1 + int(room.sum())
