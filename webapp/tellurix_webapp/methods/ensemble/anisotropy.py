"""How far an ensemble's accepted members agree on the anisotropy."""

from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.ensemble.statistics import OUTSIDE, grids
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.anisotropy import PERCENTILE_MAPS, ratio_range
from tellurix_webapp.layout import column, in_pairs
from tellurix_webapp.markup import text
from tellurix_webapp.methods.ensemble.shown import Ensemble
from tellurix_webapp.plots.sections.quantity_choice import ratio_scale
from tellurix_webapp.plots.sections.section import Zoom

_ABOUT = (
    "Where even the 5th percentile of the ratio is well above 1, nearly every member is "
    "anisotropic. The ratio includes the vertical resistivity, which MT hardly sees."
)


def anisotropy_view(ensemble: Ensemble) -> Viewable:
    found, zoom = grids(ensemble.members), Zoom(ensemble.window)
    seen = plot_style.grid_in_view(found["ratio_95"], ensemble.base.mesh, ensemble.window)
    scales = {"ratio": ratio_scale(ratio_range([seen])[1]), "resistivity": ensemble.colours()}
    maps = [
        ensemble.section(zoom, scales[quantity.kind], quantity.title, found[name]).view
        for name, quantity in PERCENTILE_MAPS.items()
    ]
    return column(text("hint", f"{_ABOUT} {OUTSIDE * ensemble.is_confined}"), in_pairs(maps))
