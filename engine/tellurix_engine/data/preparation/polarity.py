"""Detect channels that were recorded with reversed polarity."""

import numpy as np

from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.geography.projection import is_located, map_places
from tellurix_engine.data.processing.channels import reverse_channels, suspected_reversals
from tellurix_engine.data.processing.profile_settings import Channel
from tellurix_engine.data.table import DataTable

_CHOICES: dict[tuple[str, ...], tuple[list[Channel], list[Channel]]] = {
    ("xy",): (["Ex"], ["Hy"]),
    ("yx",): (["Ey"], ["Hx"]),
    ("xy", "yx"): (["Ex", "Ey"], ["Ex", "Hx"]),
}
"""By the curves that lie in the opposite quadrant: the usual cause, and the one that also mirrors
the phase tensor."""
_NEIGHBOURS, _MARGIN = 4, 0.3
_FEW = 4
"""Fewer periods in the opposite quadrant may be noise."""


def reversed_channels(table: DataTable, exempt: list[str]) -> dict[str, list[Channel]]:
    """Return the channels to reverse, by site. The table is in the axes of its files.

    A reversed electric channel leaves the phase tensor as it is, and a reversed coil mirrors it.
    So a coil is blamed only if that makes the site's ellipses clearly more like its neighbours'.
    """
    found = {}
    suspects = {
        name: curves
        for name, curves in suspected_reversals(table).items()
        if name not in exempt and len(np.unique(table.period_s[table.site_name == name])) >= _FEW
    }
    for name, curves in suspects.items():
        usual, mirroring = _CHOICES[tuple(curves)]
        similarity = [
            _similarity(reverse_channels(table, {name: channels}, None)[0], name, list(suspects))
            for channels in (usual, mirroring)
        ]
        found[name] = mirroring if similarity[1] > similarity[0] + _MARGIN else usual
    return found


def _similarity(table: DataTable, name: str, suspects: list[str]) -> float:
    """Return how well a site's ellipses agree with those of its sound neighbours, from −1 to 1."""
    names, tensors = [site.name for site in table.sites], phase_tensors(table)
    located = all(map(is_located, table.sites))
    places = map_places(table.sites) if located else table.site_places_m
    at = names.index(name)
    order = np.argsort(np.linalg.norm(places - places[at], axis=1))
    near = [site for site in order if names[site] not in suspects][:_NEIGHBOURS]
    split = np.minimum(tensors.max_deg - tensors.min_deg, 20)
    arrow = split * np.exp(2j * np.radians(tensors.azimuth_deg))
    band = np.unique(np.floor(np.log10(tensors.period_s)), return_inverse=True)[1]
    own, theirs = np.zeros((2, band.max(initial=0) + 1), dtype=np.complex128)
    for sums, rows in ((own, tensors.site == at), (theirs, np.isin(tensors.site, near))):
        np.add.at(sums, band[rows], arrow[rows])
    size = float(np.linalg.norm(own) * np.linalg.norm(theirs))
    return float(np.vdot(own, theirs).real / size) if size else 0.0
