"""One stage of the summary: its share of the progress, and its failure kept from the others."""

import logging
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from tellurix_engine.appraisal.subcontext import Subcontext
from tellurix_engine.core.method import Answer, Context, Findings, Inputs, Method, Piece
from tellurix_engine.errors import Cancelled, InputError
from tellurix_engine.settings import Settings

logger = logging.getLogger(__name__)


class Stage(Subcontext):
    """A subcontext whose progress never falls. If it `spreads`, it maps work in parallel."""

    def __init__(
        self, whole: Context, name: str, start: float, end: float, spreads: bool = False
    ) -> None:
        super().__init__(whole, name, start, end)
        self._map, self._done = whole.map if spreads else super().map, 0.0

    def report(self, message: str, fraction: float | None = None, step: Any = None) -> None:
        self._done = max(self._done, fraction or 0.0)
        super().report(message, self._done)

    def map(self, work: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Iterator[Answer]:
        return self._map(work, pieces)

    def __reduce__(self) -> tuple[type[Context], tuple[()]]:
        """Pickle as a silent context. A cancel ends the process that has it."""
        return Context, ()


def attempt(inputs: Inputs, piece: tuple[Method[Any], Settings, Context]) -> Findings | str:
    """Return what one appraisal finds, or else why it found nothing."""
    method, settings, context = piece
    context.check_cancelled()
    context.report("Starting")
    try:
        return method.run(inputs, settings, context)
    except Cancelled:
        raise
    except InputError as error:
        return str(error)
    except MemoryError:
        return "It needs more memory than there is."
    except (ArithmeticError, RuntimeError, ValueError) as error:  # What numerics may raise.
        logger.exception("The part %s of a summary failed.", method.name)
        return f"It met an unexpected error ({type(error).__name__}: {error!s:.200})."
