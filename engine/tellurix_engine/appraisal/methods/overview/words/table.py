"""The summary as a table with a row for each body."""

from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.bounds.words import (
    conductances,
    depths,
    lengths,
    resistivities,
)
from tellurix_engine.appraisal.methods.overview.words.body import (
    REACH,
    along_line,
    centre_of,
    name_of,
    objections_of,
    rms_without,
    size_of,
    span_of,
)
from tellurix_engine.conventions import Json
from tellurix_engine.prose import rounded

_OF_THE_IMAGE = (
    "Depth",
    "Conductance (S)",
    "Typical (Ωm)",
    "Around it (Ωm)",
    "Depth of investigation",
)


def table_of_bodies(summary: Json) -> tuple[list[str], list[list[str]]]:
    """Return the heads, and a row for each body. A column that none can fill is left out."""
    is_interim = summary.get("interim")
    rows = [
        {
            "Body": name_of(body),
            **_place_cells(body),
            "Depth": lengths(body["z_m"]) + (" or more" if body["cut_off"] else ""),
            "Typical (Ωm)": rounded(body["resistivity"]),
            "Around it (Ωm)": rounded(body["surroundings"]),
            "Depth of investigation": REACH.get(body["investigated"], ""),
            "RMS without it": f"{rms_without(body):.2f}" if body.get("forward") else "",
            "Verdict": VERDICTS.get(body["verdict"], "not yet" if is_interim else "not tested"),
            "Evidence": f"{test['evidence']:,.0f}"
            if "evidence" in (test := body["test"] or {})
            else "",
            "Sites that object": _objectors(body) if "map" in body else "",
            **_range_cells(body),
        }
        for body in summary["bodies"]
    ]
    heads = list(dict.fromkeys(head for row in rows for head in row))
    heads = [head for head in heads if any(row.get(head) for row in rows)]
    if "Top" in heads:  # The ranges say more than the smooth image does.
        heads = [head for head in heads if head not in _OF_THE_IMAGE]
    return heads, [[row.get(head, "") for head in heads] for row in rows]


def _place_cells(body: Json) -> dict[str, str]:
    if not (on_map := body.get("map")):
        return {"Along the line": "all of it" if body["whole_line"] else along_line(body["y_m"])}
    is_conductor = body["kind"] == "conductor"
    return {
        "Centre": centre_of(on_map),
        "Size": size_of(on_map).replace(" ", "\N{NO-BREAK SPACE}", 2),
        "Conductance (S)": rounded(on_map["conductance_s"]) if is_conductor else "",
    }


def _objectors(body: Json) -> str:
    sites = (objections_of(body) or {}).get("sites", ())
    return ", ".join(each["site"] for each in sites[:3])


def _range_cells(body: Json) -> dict[str, str]:
    if not (ranges := body["bounds"]):
        return {}
    if "top_m" not in ranges:
        return {
            "Mean of the region tested (Ωm)": rounded(ranges["base"]),
            "Bounds on that mean (Ωm)": span_of(ranges),
            "With the rest fixed (Ωm)": span_of(ranges["fixed"]),
        }
    return {
        "Top": depths(ranges["top_m"]),
        "Base": depths(ranges["base_m"]),
        "Conductance": conductances(ranges) if body["kind"] == "conductor" else "",
        "Bulk, with its blur": resistivities(ranges),
    }
