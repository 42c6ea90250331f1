"""Bring data into the axes of a 3-D model, whose mesh can be neither turned nor projected.

A ModEM data file gives X, Y and Z in the mesh, on a map of its author's choice. Those positions
are kept exactly. Its latitudes only tie the mesh to the globe, and so place other data on it.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import ComplexArray
from tellurix_engine.data.geography.projection import (
    SAME_PLACE_M,
    frames_agree,
    is_located,
    locate,
    map_frame,
    project,
    recover_frame,
)
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.earth.meshing.surface import standing_depths_m
from tellurix_engine.earth.model import Model
from tellurix_engine.io.models.found import MODEM_3D, Doubt, Found
from tellurix_engine.io.models.slicing import points_of
from tellurix_engine.prose import length

_SAME_AXES_DEG = 3.0
"""Another program's map, such as UTM, may have its north this far from ours."""
_ROUNDED_M = 200.0
"""Latitudes and longitudes of three decimals agree to within this."""


@dataclass(frozen=True, eq=False)
class Anchor:
    """Where a 3-D model lies, and where it has the sites that it was made for."""

    model: Model
    strike_deg: float
    frame: Frame | None
    sites: tuple[Site, ...]
    notes: tuple[str, ...]

    def before_placing(self, table: DataTable) -> tuple[DataTable, tuple[str, ...]]:
        """Give each row its true azimuth, and each site a latitude if there is a frame."""
        notes: tuple[str, ...] = ()
        if table.stated_frame and not table.frame and self._has_sites_of(table):
            table, notes = _with_true_azimuths(table, table.stated_frame, self.strike_deg)
        table = replace(table, stated_frame=None, axes_deg=None if self.frame else table.axes_deg)
        sites = []
        for site in table.sites:
            if not is_located(site):
                site = _at(site, self._named(site) or site)
                if self.frame and site.y_m is not None:
                    latitude, longitude = locate(self.frame, site.x_m or 0.0, site.y_m)
                    site = replace(site, latitude=latitude, longitude=longitude)
            sites.append(site)
        return replace(table, sites=tuple(sites)), notes

    def after_placing(self, table: DataTable, by_hand: Collection[str] = ()) -> DataTable:
        """Move the sites from where the frame puts them to where the model has them.

        A site that the model does not know moves as those round it do.
        """
        known = [None if site.name in by_hand else self._named(site) for site in table.sites]
        sites = [_at(site, own or site) for site, own in zip(table.sites, known, strict=True)]
        ties = [*filter(is_located, self.sites)]
        others = [k for k, site in enumerate(sites) if not known[k] and is_located(site)]
        if others and ties and self.frame:
            off_m, points = _offsets_m(ties, self.frame), points_of([sites[k] for k in others])
            weight = (np.abs(points[:, None] - (points_of(ties) - off_m)) + 1) ** -4.0
            for k, point in zip(others, points + weight @ off_m / weight.sum(axis=1), strict=True):
                sites[k] = replace(sites[k], x_m=float(point.real), y_m=float(point.imag))
        if any(site.z_m for site in self.sites):
            lacking = [k for k, site in enumerate(sites) if not known[k] and not site.z_m]
            depths_m = standing_depths_m(self.model, [sites[k] for k in lacking])
            for k, z_m in zip(lacking, depths_m.tolist(), strict=True):
                sites[k] = replace(sites[k], z_m=z_m)
        return replace(table, sites=tuple(sites))

    def _named(self, site: Site) -> Site | None:
        """Return the model's site of this name, unless their latitudes show two places."""
        alike = [own for own in self.sites if own.name.lower() == site.name.lower()]
        own = next((own for own in alike if own.name == site.name), alike[0] if alike else None)
        if own and is_located(own) and is_located(site):
            apart_m = np.hypot(*project([site], map_frame([own]))[0])
            return own if apart_m <= _ROUNDED_M else None
        return own

    def _has_sites_of(self, table: DataTable) -> bool:
        """Whether the sites that the table shares with the model have the model's x and y."""
        pairs = [(site, own) for site in table.sites if (own := self._named(site))]
        return bool(pairs) and all(
            abs(np.diff(points_of(pair))[0]) < SAME_PLACE_M for pair in pairs
        )


def anchor_of(found: Found, table: DataTable) -> Anchor | None:
    """Tie a 3-D model to these data; `None` if its frame alone places them, as for a section."""
    if found.kind != "volume" or not (found.program == MODEM_3D or found.frame):
        return None
    source, notes = _in_the_mesh(found, table), list[str]()
    sites = _with_latitudes(_as_in_file(source), table.sites) if source else ()
    ties = [*filter(is_located, sites)]
    if frame := found.frame:
        is_exact = not ties or np.abs(_offsets_m(ties, frame)).max() < SAME_PLACE_M
        if is_exact and found.program != MODEM_3D and not table.stated_frame:
            return None
        return Anchor(found.earth, frame.strike_deg, frame, sites, ())
    strike_deg = found.rotation_deg or (_azimuth_of_x(source, ties) if source else 0.0)
    frame = _frame(ties, source.stated_frame if source else None, strike_deg, notes)
    if frame is None and (located := [*filter(is_located, table.sites)]):
        frame = _centred(found.earth, located, strike_deg)
        notes.append(
            Doubt(
                "Nothing says where the sites lie on this model, so they are put at its middle. "
                "Give the model together with its own data file to place it exactly."
            )
        )
    return Anchor(found.earth, strike_deg, frame, sites, tuple(notes))


def _in_the_mesh(found: Found, table: DataTable) -> DataTable | None:
    """Return the data whose x and y are the model's: these, those that came with it, or none."""
    own = found.data if found.has_own_data else None
    own = None if own is None or np.isnan(own.site_y_m).any() else own
    if np.isnan(table.site_y_m).any():
        return own
    stated = None if table.frame else table.stated_frame
    if not all(map(is_located, table.sites)):
        return table if stated else own or table
    if frame := found.frame:
        if table.frame == frame or np.abs(_offsets_m(table.sites, frame)).max() < SAME_PLACE_M:
            return table
        implied = stated and _frame(table.sites, stated, frame.strike_deg, [])
        return table if implied and frames_agree(implied, frame, table.sites) else own
    if stated:
        return table
    # A profile's y starts at zero, and a table of ours may have x to the north of a turned mesh.
    turn_deg = math.remainder(_azimuth_of_x(table, table.sites) - found.rotation_deg, 360)
    is_other = table.site_y_m.min() == 0 or (found.rotation_deg and abs(turn_deg) > _SAME_AXES_DEG)
    return own or (None if is_other else table)


def _as_in_file(table: DataTable) -> tuple[Site, ...]:
    """Return the sites with the Z of their ModEM file, which may have been read as an elevation."""
    return tuple(
        replace(site, z_m=0.0 - site.elevation_m)
        if table.stated_frame and site.elevation_m is not None
        else site
        for site in table.sites
    )


def _with_latitudes(sites: Sequence[Site], others: Sequence[Site]) -> tuple[Site, ...]:
    """Give each site that has no latitude that of its namesake."""
    located = {site.name.lower(): site for site in others if is_located(site)}
    return tuple(
        replace(site, latitude=other.latitude, longitude=other.longitude)
        if not is_located(site) and (other := located.get(site.name.lower()))
        else site
        for site in sites
    )


def _azimuth_of_x(table: DataTable, ties: Sequence[Site]) -> float:
    """Return the direction of x by the latitudes: one that the file names, if any is near."""
    stated_deg = table.stated_frame.strike_deg if table.stated_frame else None
    rows_deg = float(table.rotation_deg[0] if table.axes_deg is None else table.axes_deg)
    named = [0.0, rows_deg] if stated_deg is None else [stated_deg, rows_deg]
    if len(ties) < 2 or not np.ptp(points_of(ties).view(np.float64).reshape(-1, 2), axis=0).any():
        return rows_deg if stated_deg is None else stated_deg
    own, mapped = points_of(ties), project(ties, map_frame(ties)) @ np.array([1, 1j])
    own, mapped = own - own.mean(), mapped - mapped.mean()
    turn = float(np.angle(np.vdot(own, mapped)))
    doubt = np.abs(mapped - own * np.exp(1j * turn)).max() / np.abs(own).max()
    off_deg = [abs(math.remainder(angle - math.degrees(turn), 360)) for angle in named]
    if min(off_deg) <= _SAME_AXES_DEG + math.degrees(doubt):
        return named[int(np.argmin(off_deg))]
    return round(math.degrees(turn), 2)


def _frame(
    ties: Sequence[Site], stated: Frame | None, strike_deg: float, notes: list[str]
) -> Frame | None:
    """Return the frame at the file's origin if the sites agree, or else one fitted to them."""
    is_real = stated and (stated.latitude or stated.longitude)
    origin = replace(stated, strike_deg=strike_deg) if stated and is_real else None
    if not ties:
        return origin
    if origin and np.abs(_offsets_m(ties, origin)).max() < SAME_PLACE_M:
        return origin
    if exact := recover_frame(ties, strike_deg):
        return exact
    frame = replace(map_frame(ties), strike_deg=strike_deg)
    for _ in range(4):
        off_m = complex(_offsets_m(ties, frame).mean())
        frame = Frame(*locate(frame, -off_m.real, -off_m.imag), strike_deg)
    worst_m = float(np.abs(_offsets_m(ties, frame)).max())
    if origin and (apart_m := abs(_offsets_m(ties, origin).mean())) <= worst_m:
        frame = origin
    elif origin:
        notes.append(
            f"The origin in the data file lies {length(apart_m)} from where its sites put "
            "X = Y = 0, so the model is tied to the globe by the sites."
        )
    if worst_m > _ROUNDED_M:
        notes.append(
            f"The sites stay at their X and Y. Their latitudes put them up to {length(worst_m)} "
            "from there, so the model's place on a map is no better than that."
        )
    return frame


def _centred(model: Model, sites: Sequence[Site], strike_deg: float) -> Frame:
    """Return a frame that puts the middle of the sites at the middle of the mesh."""
    frame = replace(map_frame(sites), strike_deg=strike_deg)
    places_m = project(sites, frame)
    middle_m = np.array([edges_m[[0, -1]].mean() for edges_m in model.mesh.edges_m[:2]])
    x_m, y_m = (places_m.min(axis=0) + places_m.max(axis=0)) / 2 - middle_m
    return Frame(*locate(frame, x_m, y_m), strike_deg)


def _with_true_azimuths(
    table: DataTable, stated: Frame, strike_deg: float
) -> tuple[DataTable, tuple[str, ...]]:
    """Count the rows' angles from the mesh's x, as ModEM does, and not from north."""
    turn_deg, notes = table.rotation_deg - stated.strike_deg, tuple[str, ...]()
    is_twice = strike_deg and table.axes_deg is None and np.allclose(turn_deg, strike_deg)
    if is_twice:
        turn_deg = np.zeros(len(table))
        notes = (
            Doubt(
                f"The data's header repeats the mesh's rotation of {strike_deg:g}°, so the data "
                "are taken as in the mesh's axes. A ModEM that reads the header would turn its "
                "response by that angle again: give it a file that states 0."
            ),
        )
    axes_deg = strike_deg if turn_deg.any() else None
    return replace(table, rotation_deg=strike_deg + turn_deg, axes_deg=axes_deg), notes


def _offsets_m(sites: Sequence[Site], frame: Frame) -> ComplexArray:
    """Return x + iy of located sites, less where the frame puts them."""
    return np.asarray(points_of(sites) - project(sites, frame) @ np.array([1, 1j]))


def _at(site: Site, own: Site) -> Site:
    return replace(site, x_m=own.x_m, y_m=own.y_m, z_m=own.z_m)
