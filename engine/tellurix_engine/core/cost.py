"""Roughly what a run will take, from its size alone.

A method states its `Workload`, and the physics turns that into a `Cost`. Memory is counted from
the arrays that both hold at once, and errs on the high side: `python -m benchmarks.memory` sets it
beside measured peaks. Time is good to a factor of a few, which tells seconds from hours.
"""

from dataclasses import dataclass

PROCESS_BYTES = 280_000_000
"""A worker with its libraries and kernels loaded."""
USUAL_ITERATIONS = 12
_KRYLOV_VECTORS, _BLOCK_VECTORS = 400, 192


@dataclass(frozen=True)
class Cost:
    """A run's size, with its estimated peak memory and time."""

    data: int
    """Real numbers."""
    cells: int
    nodes: int
    """Of the solver's grid; 0 for layers."""
    periods: int
    peak_bytes: int
    seconds: float
    """On one core."""
    once_seconds: float = 0.0
    """The part of them that is spent once for a model, and saved in its later appraisals."""


@dataclass(frozen=True)
class Solves:
    """An appraisal's work where each product with the Jacobian costs a solve."""

    forward: float = 1.0
    inversions: float = 0.0
    decomposes: bool = False
    searches: float = 0.0
    """Refits for evidence. With any, the decomposition and the optimum are needed too."""


@dataclass(frozen=True)
class Workload:
    """The solves and the arrays that a method needs, whatever the physics."""

    inversions: float
    """Its time, in runs of `occam` with as many iterations."""
    iterations: int = USUAL_ITERATIONS
    jacobians: float = 1.0
    """Copies of the single-precision Jacobian that it holds at once."""
    always_dense: bool = False
    """Whether it holds them however large they are."""
    decomposes: bool = False
    """Whether it finds the Jacobian's leading singular vectors."""
    derives: bool = True
    """Whether it may ask for derivatives at all."""
    members: int = 0
    """The equivalent models that it makes and keeps."""
    own_bytes: int = 0
    """Arrays that no other method has."""
    own_seconds: float = 0.0
    """Work that is not the solver's."""
    solves: int = 2
    """Forward solves in each iteration. This and `formed` count in 3-D, where all else is cheap."""
    formed: float = 3.0
    """Jacobians formed in a run of the usual length."""
    by_products: Solves | None = None
    """If it is not simply `inversions`."""

    def member_bytes(self, cells: int) -> int:
        """Return the memory of an ensemble: two models a member, their copies and statistics."""
        return 8 * 7 * self.members * cells


COSTLY = Workload(10, jacobians=4, decomposes=True)
"""For a method that states none."""


def krylov_bytes(data: int, cells: int) -> int:
    """Return the size of the bases in which a step is found."""
    return 8 * min(_KRYLOV_VECTORS, data, cells) * (data + 2 * cells)


def decomposition_bytes(data: int, cells: int) -> int:
    """Return the size of the singular vectors, and of the blocks that they are found in."""
    return 8 * 3 * min(data, cells, _BLOCK_VECTORS + data // 4) * (data + cells)
