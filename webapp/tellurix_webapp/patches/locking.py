"""Every callback of a page holds its document's lock, and so may change a plot.

Panel hands a click to a coroutine when it follows typing within 50 ms or comes before the page has
loaded, and by default runs coroutines without the lock. Bokeh then refuses any change to a plot.
"""

from panel.io.document import with_lock
from panel.reactive import Syncable


def lock_deferred_callbacks() -> None:
    """Make Panel take the lock for the clicks and changes that it defers, in every widget."""
    for name in ("_event_coroutine", "_change_coroutine"):
        setattr(Syncable, name, with_lock(getattr(Syncable, name)))
