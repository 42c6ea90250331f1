"""Check and adjust another program's model so that the sites lie on its ground or sea floor."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from tellurix_engine.data.processing.fitted import SEA_OHM_M
from tellurix_engine.data.table import Site
from tellurix_engine.earth.meshing.relief import sea_in
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing

_SALTY_OHM_M = 1.0
_LEAST_COVER_M = 20.0


def refuse_buried(model: Model, sites: Sequence[Site]) -> None:
    """Refuse sites that lie under more than a cell of rock. Water above a site is no cover."""
    cover_m = {site: cover for site in sites if site.z_m and (cover := _cover_m(model, site))}
    if not cover_m:
        return
    deepest = max(cover_m, key=cover_m.__getitem__)
    raise InputError(
        f"The sites lie up to {cover_m[deepest]:,.0f} m under the model's ground, at "
        f"{listing((site.name for site in cover_m), 4)}. Z may be an elevation: {deepest.name} has "
        f"Z = {deepest.z_m:g} m, but Z is a depth, and points down. Change the sign of Z (z_m in a "
        "table), or set it to 0 at every site to stand each on the model's ground."
    )


def _cover_m(model: Model, site: Site) -> float:
    """Return the site's depth below the ground; 0 if it is on the ground, or a sea or lake bed."""
    edges_m, covers_m = model.mesh.z_edges_m, []
    # A site on the edge between two columns may stand on the ground of either.
    for column in {_column(model, site, *aside_m) for aside_m in product((-1, 1), repeat=2)}:
        values = np.moveaxis(model.resistivity_ohm_m, 0, -1)[column]
        top = int(np.isnan(values).argmin())
        ground = max(top, int((values >= _SALTY_OHM_M).argmax()))
        bed = top + int((values[top:] != values[top]).argmax())
        cover_m = site.z_m - edges_m[ground]
        is_on_ground = cover_m <= max(edges_m[ground + 1] - edges_m[ground], _LEAST_COVER_M)
        is_on_bed = abs(site.z_m - edges_m[bed]) <= _LEAST_COVER_M
        covers_m.append(0.0 if is_on_ground or is_on_bed else float(cover_m))
    return min(covers_m)


def _column(model: Model, site: Site, x_m: float = 0.0, y_m: float = 0.0) -> tuple[int, ...]:
    """Return the lateral indices of the cells under a point that is this far from a site."""
    at_m = {"y": (site.y_m or 0.0) + y_m, "x": (site.x_m or 0.0) + x_m}
    edges_m = model.mesh.edges_by_axis
    axes = [axis for axis in at_m if axis in edges_m]
    return tuple(int(np.searchsorted(edges_m[a][1:-1], at_m[a], "right")) for a in axes)


def with_our_sea(model: Model, sea_ohm_m: float, notes: list[str]) -> Model:
    """Give another program's sea water our resistivity, by which the sea floor is found."""
    if not (sea := sea_in(model, sea_ohm_m)).any():
        return model
    notes.append(
        f"The sea of {sea_ohm_m:.3g} Ωm was given Tellurix's {SEA_OHM_M:g} Ωm, so that sites with "
        "no depth are fitted on its floor."
    )
    return replace(model, resistivity_ohm_m=np.where(sea, SEA_OHM_M, model.resistivity_ohm_m))
