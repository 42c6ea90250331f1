"""The block of `volumes` tested as far as each stage, and summaries with a given verdict."""

from dataclasses import replace
from functools import cache

from tellurix_engine.appraisal.methods.overview import facts
from tellurix_engine.appraisal.methods.overview.bodies import find_bodies, searched
from tellurix_engine.appraisal.methods.overview.words.paragraphs import tell
from tellurix_engine.runs.request import execute, prepare
from tests.volumes import block, survey

FIT = {"basis": "constant", "error_floor": 0.01}


@cache
def staged(through):
    settings = FIT | {"region": {"body": [200, -200, 300]}, "through": through}
    return execute("feature", survey(), settings, block())


def summary_of(verdict):
    """Return the real body and forward test, with a made-up verdict. With none, it is interim."""
    job, test = prepare("overview", survey(), FIT, block()), staged("forward")
    (body,) = find_bodies(*searched(job.setup.inputs, job.settings), 2.0)
    entry = facts.of_body("A", body, test.model, test.observed)
    entry["forward"] = test.summary["forward"] | {"rms": test.summary["rms"]["trial"]}
    summary = dict.fromkeys(("investigation", "ensemble", "assumes", "decomposition")) | {
        "rms": test.rms,
        "tested": True,
        "attained": False,
        "fit": facts.of_fit(test.observed, test.predictions["model"]),
        "bodies_found": 1,
        "bodies": [entry],
        "failed": [],
    }
    if verdict:
        summary["decomposition"] = {"rank": 40, "share": 0.9934, "least": 0.8}
        entry["verdict"] = verdict
        entry["test"] = {
            "evidence": 50,
            "threshold": 30,
            "objections": entry["forward"]["objections"],
            "resistivity": 100,
            "largest_change_at_m": {"x": 300, "y": 100, "z": 300},
            "largest_change_ohm_m": [100, 8],
            "rms": {"refitted": 1.0},
            "limits": [0.1, 1e5],
            "followed": False,
        }
    else:
        summary["interim"] = True
    return replace(
        test,
        summary=tell(summary, job.settings, test.model) | summary,
        models={"model": test.model, "A_refitted": test.models["trial"]},
        predictions={"model": test.predictions["model"]},
        method="overview",
        settings=job.resolved.to_json(),
    )
