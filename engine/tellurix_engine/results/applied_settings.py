"""The settings that had a bearing on a result, by their labels and with their values in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tellurix_engine.appraisal.methods.ensemble.settings import kind_of
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.preparation.steps import TITLES
from tellurix_engine.earth.anisotropy.settings import ANISOTROPIC, AnisotropySettings
from tellurix_engine.earth.meshing.terrain import Terrain
from tellurix_engine.earth.regions import EVERYWHERE, extent
from tellurix_engine.prose import count, length, listing
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import SettingInfo, Settings

_LONGEST_VALUE = 400
_SHARES = ("error_floor", "rho_floor", "relative_noise")
_REGIONS = ("region", "within", "volume_m")
_REGION_LISTS = ("locked", "refine", "isotropic", "anisotropic_within", "rectangles")
_FOUND = {
    "target_rms": "target_rms",
    "threshold": "threshold",
    "resistivity": "resistivity",
    "limits": "limits",
    "solver": "solver",
    "alpha": "alpha",
    "layers": "layers",
    "kind": "kind",
    "generator": "generator",
    "levels": "levels",
    "correlation": "correlation_m",
    "relative_noise": "relative_noise",
}
"""Settings that may be left to the run, and the keys under which its summary has its choice."""
_CHOICES: dict[str, Mapping[Any, str]] = {
    "modes": {"det": "determinant", "full": "all four impedances"},
    "residuals": {"log": "of logarithms"},
    "parts": {"both": "resistivity and phase", "rho": "apparent resistivity"},
    "skip_steps": TITLES,
    "solver": {
        "layered": "layered earth",
        "section": "2-D",
        "finite_volume": "3-D finite volumes",
        "integral_equation": "3-D integral equation",
        "sldm": "spectral Lanczos",
    },
    "weight": {"discrepancy": "to reach the target", "l_curve": "L-curve", "gcv": "GCV"},
    "cut": {"epsilon": "at ε", "unit": "at a singular value of 1"},
    "misfit": {"epsilon": "ε", "chi2": "χ²"},
    "sensitivities": {"fields_1d": "from 1-D fields", "fields_2d": "from 2-D fields"},
    "each_site": {"occam": "smooth", "layered": "best layers", "bostick": "Niblett-Bostick"},
}


def applied(result: Result) -> dict[str, tuple[str, str]]:
    """Return the label and the value of each setting that applied, by its name.

    The value is blank for one that the run chose and did not record.
    """
    idle, found = set(_idle(result)), {}
    for info in METHODS[result.method].settings.describe():
        if info.name in idle or info.name not in result.settings:
            continue
        value = result.settings[info.name]
        if value is None and (made := result.summary.get(_FOUND.get(info.name, ""))):
            found[info.name] = info.title, f"{in_words(info, made, 3)} (automatic)"
        elif value not in ([], {}, ""):
            found[info.name] = info.title, "" if value is None else in_words(info, value)
    return found


def chosen(settings: type[Settings], values: Mapping[str, Any]) -> str:
    """Return, in words, the settings that are not at their defaults."""
    return "; ".join(
        f"{info.title}: {in_words(info, value)}"
        for info in settings.describe()
        if (value := values.get(info.name)) not in (info.default, None, [], {}, "")
    )


def in_words(info: SettingInfo, value: Any, digits: int = 6) -> str:
    """Write a setting's value, with its unit."""
    name = info.name
    digits = 3 if name == "attainable_rms" else digits  # An inversion found it; nobody typed it.
    if name == "terrain":
        return Terrain.in_words(value)
    if name in _SHARES:
        return f"{_written(100 * value, digits)}%"
    if name in _REGIONS:
        return _region(value)
    if name in _REGION_LISTS:
        words = "; ".join(map(_region, value))
    elif name == "edits":
        words = "; ".join(map(_edit, value))
    elif name in ("paint", "paint_reference"):
        words = "; ".join(f"{_written(ohm_m)} Ωm in {_region(region)}" for region, ohm_m in value)
    elif name in _CHOICES or "enum" in info.schema:
        titles = {"auto": "automatic", **_CHOICES.get(name, {})}
        each = value if isinstance(value, list) else [value]
        words = ", ".join(titles.get(one, str(one).replace("_", " ")) for one in each)
    else:
        is_range = name.endswith(("limits", "band_s"))
        words = " to ".join(map(_written, value)) if is_range else _written(value, digits)
        words = f"{words} {info.unit}".replace(" °", "°").replace(" ×", "×").strip()
    if len(words) > _LONGEST_VALUE:
        return f"{words[:_LONGEST_VALUE]}… ({len(value):,} in all)"
    return words


def _idle(result: Result) -> Iterator[str]:
    """Yield the settings that this model, these data or the other settings left with no effect."""
    for rules in (_by_model, _by_data, _by_other_settings):
        for names, applies in rules(result).items():
            yield from () if applies else names.split()
    unset = "region within claimed_rms attainable_rms rho_floor phase_floor_deg terrain"
    yield from (name for name in unset.split() if result.settings.get(name) is None)
    switches = "average planned extreme quick lateral_reference uniaxial"
    yield from (name for name in switches.split() if not result.settings.get(name))


def _by_model(result: Result) -> Json:
    model, lateral = result.model, result.model.mesh.lateral_edges
    has_tensors = any(each.is_anisotropic for each in result.models.values())
    has_tensors |= result.settings.get("anisotropy") in ANISOTROPIC
    has_sea = bool((model.is_earth & ~model.is_free).any())
    has_relief = not model.is_earth.all() or has_sea
    is_in_a_host = model.background is not None
    return {
        "volume": False,
        " ".join(AnisotropySettings.fields()): has_tensors,
        "quantity trial": has_tensors,
        "basis volume_m volume_cells volume_growth background_ohm_m": is_in_a_host,
        "first_layer_m layer_growth": not is_in_a_host,
        "cells_between_sites relief check_mesh": bool(lateral) and not is_in_a_host,
        "lateral_smoothing checker_width_m": bool(lateral),
        "solve_distortion": "x" in lateral,
        "solve_shifts sensitivities": [*lateral] == ["y"],
        "sea relief_layers": has_relief,
        "sea_resistivity": has_sea,
    }


def _by_data(result: Result) -> Json:
    data, settings = result.observed, result.settings
    is_shifted = settings.get("solve_shifts") or settings.get("solve_distortion")
    of_waves = "modes parts residuals prepare skip_steps solve_shifts solve_distortion"
    return {
        of_waves: len(data.magnetotelluric),
        "tipper_floor": data.has("Tx", "Ty").any(),
        "ppm_floor": len(data.airborne),
        "shift_decades unshifted_sites": is_shifted,
        "skip_steps": settings.get("prepare") != "none",
    }


def _by_other_settings(result: Result) -> Json:
    get, method = result.settings.get, result.method
    weight, kind = get("weight"), kind_of(result.settings) if method == "ensemble" else None
    rules = {
        "cooling": weight == "cooling",
        "alpha": weight in (None, "fixed", "cooling"),
        "epsilon": get("cut", "epsilon") == "epsilon",
        "max_roughness quick": get("extreme"),
        "doi_offset doi_weight": get("doi"),
        "lateral_smoothing reference_weight": get("regularizer") != "weighted_norm",
        "background_resistivity": get("background") != "model",
        "checker_width_m checker_height_m checker_contrast checker_rows checker_growth": (
            not get("edits")
        ),
        "candidates_m min_distance_m": get("new_sites"),
        "layers": get("each_site", "layered") == "layered",
        "size_ratio": get("size_control"),
    }
    is_refitted = get("through", "verdict") == "verdict"
    own: dict[str, Json] = {
        "ensemble": {
            "levels iterations moves size_control size_ratio": kind == "bodies",
            "correlation amplitude": kind == "fields",
            "cut epsilon halvings": kind != "calibrated",
        },
        "feature": {
            "threshold max_iterations small_change": is_refitted,
            "cut epsilon": get("through") != "forward",
            "resistivity": get("trial") != "isotropic",
        },
        "trial": {
            "threshold max_iterations": "refit" in get("then", ()),
            "cut epsilon corrections": "project" in get("then", ()),
        },
        "depth": {"threshold max_iterations": get("refit")},
        "bounds": {"threshold": not get("extreme")},
        "overview": {"seed": get("count"), "extreme": get("bounds")},
        "robustness": {"bodies contrast within": not get("region")},
        "focusing": {"focusing": get("stabilizer") != "total_variation"},
    }
    return rules | own.get(method, {})


def _region(region: Any) -> str:
    spans = extent(region)
    top, bottom = spans.pop("z")
    if max(map(abs, spans["y"])) >= EVERYWHERE[1]:
        return "the whole model" if bottom >= EVERYWHERE[3] else f"{length(top, bottom)} deep"
    sides = [f"{axis} = {length(*ends)}" for axis, ends in spans.items()]
    sides = sides if "x" in spans else [f"{length(*spans['y'])} along the line"]
    box = ", ".join([*sides, f"{length(top, bottom)} deep"])
    if isinstance(region, dict) and "boxes" in region:
        return f"{count(len(region['boxes']), 'block')} within {box}"
    is_polygon = "polygon" in region if isinstance(region, dict) else np.ndim(region) == 2
    return f"a polygon within {box}" if is_polygon else box


def _edit(edit: Json) -> str:
    units = {"resistivity": " Ωm", "depth": " m", "by": " m" if edit["op"] == "move" else ""}
    how = (
        f"{key.replace('_', ' ')} {_written(value)}{units.get(key, '')}"
        for key, value in edit.items()
        if key not in ("op", "region") and value is not None
    )
    return f"{edit['op']} {_region(edit['region'])} ({listing(how)})"


def _written(value: Any, digits: int = 6) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{float(f'{value:.{digits}g}'):.12g}"
    if isinstance(value, Mapping):
        return "; ".join(f"{name} {_written(part, digits)}" for name, part in value.items())
    if isinstance(value, list | tuple):
        is_nested = any(isinstance(part, Mapping | list | tuple) for part in value)
        return ("; " if is_nested else ", ").join(_written(part, digits) for part in value)
    return str(value)
