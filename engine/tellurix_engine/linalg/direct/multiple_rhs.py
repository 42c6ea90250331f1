"""The solve for many sparse right-hand sides at once, whose solutions are used as they appear.

All the solutions together would not fit in the cache. So the caller names *items*, each a few
unknowns that it wants together, and takes each item as soon as the sweep down the tree has found
them. An unknown has a *slot* in the RHS array x[lane][slot] only for as long as it is wanted.
"""

from typing import NamedTuple

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.linalg.compiled import inlined, kernel, no_refcount_kernel
from tellurix_engine.linalg.direct.dissection import Fronts
from tellurix_engine.linalg.simd.intrinsics import prefetch
from tellurix_engine.linalg.simd.lanes import LANES
from tellurix_engine.linalg.simd.rhs_vectors import (
    RhsVector,
    load,
    minus_product,
    one_lane,
    store,
    times,
    zero,
)

_AHEAD = 256
"""The prefetch distance in the factor, in lane values."""


class Sweep(NamedTuple):
    """The plan of a back substitution. The caller zeroes slot 0, which is for unused unknowns."""

    slot: IntArray
    """[unknown]: its index in x[lane]."""
    slots: int
    in_front: IntArray
    """The slots of `Fronts.unknown`."""
    rising: IntArray
    """The fronts that a right-hand side may reach. Their slots are held from the start."""
    item: IntArray
    """The items, in the order in which they are ready."""
    ready: IntArray
    """[front]: how many items are ready once it is solved. The last entry is 0."""


def plan(fronts: Fronts, rising: IntArray, items: IntArray, unknowns: int) -> Sweep:
    """Plan a sweep for items[item][k]. `rising` comes from `needed_fronts`."""
    count = len(fronts.pivots)
    front = np.repeat(np.arange(count), np.diff(fronts.start))
    found_in, last_in = np.full(unknowns, -1), np.full(unknowns, count - 1)
    np.maximum.at(found_in, fronts.unknown, front)
    ready_in = np.where(found_in < 0, count - 1, found_in)[items].min(axis=1)
    np.minimum.at(last_in, fronts.unknown, front)
    np.minimum.at(last_in, items.ravel(), ready_in.repeat(items.shape[1]))

    used = np.flatnonzero(found_in >= 0)
    begins = np.where(np.isin(found_in[used], rising), count, found_in[used])
    # Back substitution visits fronts last to first, and each takes slots before it frees any.
    events = np.argsort(-np.concatenate([2 * begins + 1, 2 * last_in[used]]), kind="stable")
    slot = np.zeros(unknowns, np.int64)
    slot[used] = _assign_slots(events)
    item = np.argsort(-ready_in, kind="stable")
    ready = np.searchsorted(-ready_in[item], -np.arange(count + 1), side="right")
    return Sweep(slot, int(slot.max()) + 1, slot[fronts.unknown], rising, item, ready)


@kernel
def _assign_slots(events: IntArray) -> IntArray:
    """Return each unknown's slot. Event k takes the latest freed slot; event k + half frees it."""
    half, free_count, made = len(events) // 2, 0, 0
    slot, free = np.empty(half, np.int64), np.empty(half, np.int64)
    for event in events:
        if event >= half:
            free[free_count] = slot[event - half]
            free_count += 1
        elif free_count:
            free_count -= 1
            slot[event] = free[free_count]
        else:
            made += 1
            slot[event] = made
    return slot


@inlined
def _minus_dot(
    total: RhsVector,
    x: FloatArray,
    known: IntArray,
    factor: FloatArray,
    lane: int,
    first: int,
    step: int,
    fetch: int,
) -> RhsVector:
    """Return total − Σ factor[first + k step] x[known[k]], and fetch the factor from `fetch`."""
    for k in range(len(known)):
        prefetch(factor, fetch + k // LANES)
        entry = one_lane(factor, first + k * step, lane)
        total = minus_product(total, entry, load(x, known[np.uintp(k)]))
    return total


@no_refcount_kernel
def eliminate(
    fronts: Fronts, sweep: Sweep, factor: FloatArray, x: FloatArray, reached: BoolArray
) -> None:
    """Solve L D y = b, visiting only the fronts that b reaches.

    Whatever x holds, it counts as zero wherever reached[unknown] is false, before and after.
    """
    for front in sweep.rising:
        pivots, base = fronts.pivots[front], fronts.panel_start[front]
        first, end = fronts.start[front], fronts.start[front + 1]
        unknown, slot = fronts.unknown[first:end], sweep.in_front[first:end]
        is_reached = False
        for k in range(pivots):
            is_reached |= reached[unknown[k]]
        if not is_reached:
            continue
        for lane in range(LANES):
            own = x[lane]
            for i in range(len(slot)):
                total = load(own, slot[i]) if reached[unknown[i]] else zero()
                known, row = slot[: min(i, pivots)], base + i * pivots
                total = _minus_dot(total, own, known, factor, lane, row, 1, row + _AHEAD)
                store(own, slot[i], total)
            for k in range(pivots):
                inverse = one_lane(factor, base + k * pivots + k, lane)
                store(own, slot[k], times(inverse, load(own, slot[k])))
        for i in range(len(slot)):
            reached[unknown[i]] = True


@inlined
def substitute(
    fronts: Fronts, sweep: Sweep, front: int, factor: FloatArray, x: FloatArray, reached: BoolArray
) -> None:
    """Do one front's part of solving Lᵀ x = y. The fronts go from last to first."""
    pivots, base = fronts.pivots[front], fronts.panel_start[front]
    first, end = fronts.start[front], fronts.start[front + 1]
    for lane in range(LANES):
        own = x[lane]
        for k in range(pivots - 1, -1, -1):
            slot, known = sweep.in_front[first + k], sweep.in_front[first + k + 1 : end]
            total = load(own, slot) if reached[fronts.unknown[first + k]] else zero()
            # The processor cannot guess this order, so what comes next is fetched on the way.
            fetch = base + (LANES * k + lane) * (end - first) // LANES - _AHEAD
            below = base + (k + 1) * pivots + k
            store(own, slot, _minus_dot(total, own, known, factor, lane, below, pivots, fetch))
