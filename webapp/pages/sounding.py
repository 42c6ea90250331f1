"""Sounding: fit layers to one site, and see what the data fix of each."""

from panel.viewable import Viewable

from webapp.markup import text
from webapp.visit import Visit


def page(visit: Visit) -> Viewable:
    return text("heading", "Sounding", "Fit layers to one site.")
