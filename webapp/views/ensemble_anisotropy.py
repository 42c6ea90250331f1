"""How far an ensemble's accepted members agree on the anisotropy."""

from panel.viewable import Viewable

from engine.appraisal.ensemble_reading import OUTSIDE, grids
from engine.output import look
from engine.output.quantities import PERCENTILE_MAPS, ratio_range
from webapp.layout import column, in_pairs
from webapp.markup import text
from webapp.plots.quantity_choice import ratio_scale
from webapp.plots.section import Zoom
from webapp.views.ensemble_shown import Ensemble

_ABOUT = (
    "Where even the 5th percentile of the ratio is well above 1, nearly every member is "
    "anisotropic. The ratio includes the vertical resistivity, which MT hardly sees."
)


def anisotropy_view(ensemble: Ensemble) -> Viewable:
    found, zoom = grids(ensemble.members), Zoom(ensemble.window)
    seen = look.grid_in_view(found["ratio_95"], ensemble.base.mesh, ensemble.window)
    scales = {"ratio": ratio_scale(ratio_range([seen])[1]), "resistivity": ensemble.colours()}
    maps = [
        ensemble.section(zoom, scales[quantity.kind], quantity.title, found[name]).view
        for name, quantity in PERCENTILE_MAPS.items()
    ]
    return column(text("hint", f"{_ABOUT} {OUTSIDE * ensemble.is_confined}"), in_pairs(maps))
