"""Where a solver keeps the parts of a problem: in this process, or on the workers of a cluster."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Part = TypeVar("Part")


class Hosts:
    """This base is the one process. A cluster's parts, calls and answers are pickled."""

    def count(self) -> int:
        """Return the number of parts that can work at once, each with threads of its own."""
        return 1

    def keep(self, parts: Sequence[Part]) -> Callable[[Sequence[Callable[[Part], Any]]], list[Any]]:
        """Give each part to a host. Return a function that makes one call on each, in parallel.

        What a call leaves in its part stays on the host. It is only a cache: a host that is lost
        may be replaced by one that has the part as it was given.
        """
        return lambda calls: [call(part) for call, part in zip(calls, parts, strict=True)]
