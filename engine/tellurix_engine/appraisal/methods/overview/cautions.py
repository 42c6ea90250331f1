"""What a summary says of how far its answers can be trusted."""

from collections.abc import Iterator

from tellurix_engine.appraisal.methods.overview.settings import OverviewSettings
from tellurix_engine.conventions import Json
from tellurix_engine.core.constraints import DEFAULT_LIMITS_OHM_M
from tellurix_engine.earth.model import Model
from tellurix_engine.prose import rounded

_MUCH_WORSE = 1.05


def cautions(summary: Json, settings: OverviewSettings, model: Model) -> Iterator[str]:
    bodies = summary["bodies"]
    verdicts = {body["verdict"] for body in bodies}
    if summary["assumes"]:
        yield summary["assumes"]
    if model.mesh.z_edges_m[0] < 0 or not model.is_earth.all():
        yield "The model has relief, so depths count from sea level, and are negative above it."
    if model.is_anisotropic:
        yield (
            "The model is anisotropic. Bodies are found in its mean resistivity, and a test takes "
            "away their anisotropy too. Whether the data need anisotropy is another question."
        )
    if bodies:
        yield (
            "An outline lies half way from a body's core to its surroundings. Smoothing blurs "
            "edges, and the base of a conductor most of all."
            + (
                " The region tested is wider, to take in that blur. A test fills it with the "
                "resistivity of the rock beside the body."
                if summary["tested"]
                else ""
            )
        )
    if any(body.get("forward") for body in bodies):
        yield (
            "The RMS without a body is that of one forward solve, and overstates the need for it. "
            "A verdict lets the rest of the model make up for the body, and solves the result in "
            "full. The sites that object to a required body's removal are those of that refit, and "
            "for any other body those of the forward solve."
        )
    tests = [body["test"]["rms"] for body in bodies if body["test"]]
    if tests and (best := tests[0].get("optimum", 0)) > _MUCH_WORSE * summary["rms"]:
        yield (
            f"Each refit is compared with the best model that has every body, whose RMS is "
            f"{best:.2f}. That model is simpler than this one, and gives less weight to the sites "
            "that no model fits."
        )
    if "required" in verdicts:
        low, high = next(body["test"]["limits"] for body in bodies if body["test"])
        held = ", with the locked regions held" if settings.constraints.locked else ""
        within = f"within {rounded(low)} to {rounded(high)} Ωm"
        if low < DEFAULT_LIMITS_OHM_M[0] or high > DEFAULT_LIMITS_OHM_M[1]:
            within = within if settings.constraints.limits else "within this model's own extremes"
        yield (
            f"Required is the end of a search {within}{held}. It is not a proof. Far above the "
            "threshold the search stops early, so large evidence gives only an order of size."
        )
    if "replaceable" in verdicts:
        yield (
            "Replaceable does not mean absent. The model that does without the body has a new "
            "one just outside the region, which geology may rule out. Bodies are "
            "tested one at a time, so neighbours may stand in for each other."
        )
    if (bounded := [body["bounds"] for body in bodies if body["bounds"]]) and not settings.extreme:
        yield (
            "The ranges are calibrated to hold the truth about nine times in ten, on test earths. "
            "They are for the body's columns of the region tested, and a conductance is their mean."
        )
    elif bounded:
        is_open = any(any(e["open"].values()) for b in bounded for e in (b, b["fixed"]))
        yield (
            "Bounds are on 1 / mean conductivity over the region tested, among models at most "
            f"{settings.max_roughness:g} times as rough as this one. They come from a quick "
            "search, and the true range can only be wider."
            + (
                " At an open end the resistivity limits, not the data, stopped it."
                if is_open
                else ""
            )
        )
    if summary["ensemble"]:
        yield (
            "The spread is calibrated on test earths. It is least sure to hold the truth inside "
            "bodies, and inside resistors above all."
        )
