"""The view of `bostick`, which is made on the Sounding page."""

from dataclasses import replace

from tellurix_webapp.methods import inversion
from tellurix_webapp.views.method_view import after_layers

VIEW = replace(inversion.VIEW, method="bostick", next_steps=after_layers)
