"""The parts from which the views of results are built."""

from collections.abc import Callable

from panel.viewable import Viewable

Tabs = dict[str, Callable[[], Viewable]]
"""What builds each tab, by its title."""
