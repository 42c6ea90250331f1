"""What the summary keeps of each part, as numbers. Depths are the model's own z, in metres."""

import math

import numpy as np

from tellurix_engine.appraisal.methods.overview.bodies import Body, at_surface
from tellurix_engine.appraisal.methods.resolution.measures import MEASURES, investigated_depths_m
from tellurix_engine.conventions import BoolArray, FloatArray, Json
from tellurix_engine.core.method import Findings
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode, misfit_by_site
from tellurix_engine.data.geography.georeference import Georeference
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import as_json, extent

DOI_LEVEL = MEASURES["doi_index"].threshold or 0.0
_MOSTLY, _HARDLY = 0.9, 0.1
"""Of a body's cells above the depth of investigation: it lies within it, or below it."""
_CENTRAL = 0.15
"""A body within this share of the array's length from its middle has no bearing from there."""
_OF_TEST = (
    "evidence",
    "threshold",
    "objections",
    "resistivity",
    "refit_stop_reason",
    "largest_change",
    "largest_change_at_m",
    "largest_change_ohm_m",
)
_OF_BOUNDS = (
    "base",
    "best",
    "low",
    "high",
    "open",
    "conductance_s",
    "top_m",
    "base_m",
    "kind",
    "fixed",
    "rms",
)


def of_fit(data: DataTable, predicted: FloatArray) -> Json:
    by_site = misfit_by_site(data, predicted)
    sites = np.flatnonzero(~np.isnan(by_site))
    by_mode = misfit_by_mode(data, data.with_reals(predicted))
    return {
        "data": len(data.real_row),
        "sites": len(sites),
        "by_mode": {name: misfit.rms for name, misfit in by_mode.items()},
        "worst_sites": [
            {"site": data.sites[at].name, "rms": float(by_site[at])}
            for at in sites[np.argsort(-by_site[sites], kind="stable")[:3]]
        ],
    }


def of_body(label: str, body: Body, model: Model, data: DataTable) -> Json:
    """Return a body's entry, with `None` for all that its tests have yet to say."""
    box = extent(body.outline)
    left, right = box["y"]
    place = {f"{axis}_m": box[axis] for axis in model.mesh.lateral_edges}
    along = sorted(zip(data.site_y_m.tolist(), (site.name for site in data.sites), strict=True))
    sites = [name for y, name in along if left <= y <= right]
    if "x_m" in place:
        is_over = np.asarray(body.cells.any(axis=0))[model.mesh.columns_at(data.site_places_m)]
        sites = [data.sites[at].name for at in np.flatnonzero(is_over)]
    values = model.resistivity_ohm_m[body.cells]
    return {
        "label": label,
        "kind": "conductor" if body.is_conductor else "resistor",
        "y_m": None,
        **place,
        "z_m": box["z"],
        "at_surface": bool(at_surface(body.cells, model).any()),
        "cut_off": body.is_cut_off,
        "sites": sites,
        "whole_line": len(sites) == len(along) > 2 and list(place) == ["y_m"],
        **({"map": _on_the_map(body, model, data)} if "x_m" in place else {}),
        "resistivity": body.ohm_m,
        "extreme": float(values.min() if body.is_conductor else values.max()),
        "surroundings": body.surroundings_ohm_m,
        "prominence": body.prominence,
        "outline": as_json(body.outline),
        "region": as_json(body.region),
        "columns": as_json(body.columns),
        **dict.fromkeys(("investigated", "forward", "verdict", "test", "bounds")),
    }


def _on_the_map(body: Body, model: Model, data: DataTable) -> Json:
    """Return a volume's body's centre, its size along and across its trend, and its conductance."""
    mesh, columns, frame = model.mesh, body.cells.any(axis=0), model.frame
    places, sides = mesh.centres_m[0, ..., :2][columns], mesh.sizes_m[0, ..., :2][columns]
    areas, layers = sides.prod(axis=1), np.diff(mesh.z_edges_m)[:, None, None]
    centre = np.average(places, axis=0, weights=areas)
    spread = np.cov(places.T, aweights=areas, bias=True)
    spread += np.diag(np.average(sides**2 / 12, axis=0, weights=areas))
    along, across = np.linalg.eigh(spread)[1].T[::-1]
    length_m, width_m = (
        float(np.ptp(places @ way + np.outer([-0.5, 0.5], sides @ np.abs(way))))
        for way in (along, across)
    )
    turn_deg = frame.strike_deg if frame else 0.0
    low, high = data.site_places_m.min(axis=0), data.site_places_m.max(axis=0)
    x, y = centre - (low + high) / 2
    is_central = math.hypot(x, y) <= _CENTRAL * (high - low).max()
    latitude, longitude = (
        map(float, Georeference(frame, data.sites).degrees(*centre)) if frame else (None, None)
    )
    siemens = np.where(body.cells, layers / model.resistivity_ohm_m, 0).sum(axis=0)[columns]
    return {
        "centre_m": centre.tolist(),
        "latitude": latitude,
        "longitude": longitude,
        "bearing_deg": None if is_central else (turn_deg + math.degrees(math.atan2(y, x))) % 360,
        "length_m": length_m,
        "width_m": width_m,
        "trend_deg": (turn_deg + math.degrees(math.atan2(along[1], along[0]))) % 180,
        "area_m2": float(areas.sum()),
        "volume_m3": float((body.cells * layers).sum(axis=0)[columns] @ areas),
        "conductance_s": float(np.quantile(siemens, 0.5, weights=areas, method="inverted_cdf")),
    }


def investigated_m(resolution: Findings) -> FloatArray:
    return investigated_depths_m(resolution, DOI_LEVEL)


def of_investigation(resolution: Findings, depths_m: FloatArray, data: DataTable) -> Json:
    mesh, summary = resolution.models["model"].mesh, resolution.summary
    under = depths_m[mesh.columns_at(data.site_places_m)]
    return {
        "depth_m": np.percentile(under, [0, 50, 100]).tolist(),
        "to_the_foot": bool(np.median(under) >= mesh.z_edges_m[-1]),
        "resolved": summary["resolved"],
        "cells": summary["cells"],
    }


def of_reach(body: Body, is_investigated: BoolArray) -> Json:
    share = is_investigated[body.cells].mean()
    return {"investigated": "yes" if share >= _MOSTLY else "partly" if share > _HARDLY else "no"}


def of_test(feature: Findings) -> Json:
    summary, whole = feature.summary, feature.summary["body"]
    leading = whole if whole and whole["is_major_part"] else summary
    test = {name: leading[name] for name in _OF_TEST}
    test |= {name: summary[name] for name in ("rms", "limits", "small_change")}
    return {"verdict": leading["verdict"], "test": test | {"followed": leading is whole}}


def of_bounds(bounds: Findings) -> Json:
    return {"bounds": {name: bounds.summary[name] for name in _OF_BOUNDS if name in bounds.summary}}


def of_ensemble(ensemble: Findings, seen: BoolArray, unseen: BoolArray) -> Json:
    """Give the median spread above and below the depth of investigation, in decades."""
    summary, spread = ensemble.summary, ensemble.arrays.get("spread")
    within, below = (
        float(np.median(spread[cells])) if spread is not None and cells.any() else None
        for cells in (seen, unseen)
    )
    return {
        "count": summary["count"],
        "accepted": summary["accepted"],
        "spread": within,
        "spread_below": below,
        "rms": {f"member_{m.index + 1:02}": m.rms for m in ensemble.members if m.accepted},
    }
