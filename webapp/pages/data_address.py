"""The Data page's choices in its address. Those too long for one are kept under their hash."""

import hashlib
import json
import re
import time
from contextlib import suppress
from pathlib import Path

from db.actors import Actor
from engine.conventions import Json
from engine.errors import InputError
from engine.folders import data_folder
from engine.output.folder import write_file
from webapp.visit import MAX_ADDRESS, Visit, link

KEPT_DAYS = 90
"""A draft that nobody has opened for this long is removed. Datasets are kept for good."""
VISITORS_DRAFTS = 20
"""How many a visitor of the demo keeps. They go with the scratch project."""


def remember(visit: Visit, choices: Json, **place: object) -> None:
    """Write the address that brings these choices back. It may raise an `InputError`."""
    if len(link("data", **place, choices=choices)) <= MAX_ADDRESS:
        visit.remember("data", **place, choices=choices)
        return
    content = json.dumps(choices, separators=(",", ":")).encode()
    key = hashlib.sha256(content).hexdigest()[:32]
    if not (path := _path(visit, int(str(place["survey"])), key)).exists():
        write_file(path, content)
        _remove_old(path.parent, VISITORS_DRAFTS if visit.quotas else None)
    visit.remember("data", **place, draft=key)


def recall(visit: Visit) -> Json:
    """Return the choices that the address holds or names."""
    if not (key := visit.word("draft")):
        return visit.mapping("choices")
    if re.fullmatch("[0-9a-f]{32}", key):
        path = _path(visit, visit.number("survey") or 0, key)
        with suppress(OSError, ValueError):
            choices = dict(json.loads(path.read_bytes()))
            path.touch()
            return choices
    raise InputError(
        f"The choices that this address names are not on this server, which keeps them for "
        f"{KEPT_DAYS} days unless they become a dataset. Open the survey again from Data."
    )


def drafts_of(actor: Actor | None) -> Path:
    """Return the folder of someone's drafts. Colleagues share one; a demo's visitors do not."""
    shared = data_folder() / "drafts"
    return shared / actor.name if actor and actor.is_visitor else shared


def _path(visit: Visit, survey_id: int, key: str) -> Path:
    """A draft is filed under its survey, so only those who may see that can read or write it."""
    survey = visit.catalogue.surveys.get(survey_id)
    return drafts_of(visit.catalogue.actor) / f"{survey.id}-{key}.json"


def _remove_old(folder: Path, most: int | None) -> None:
    oldest = time.time() - KEPT_DAYS * 86_400
    with suppress(OSError):
        used = sorted(
            ((path.stat().st_mtime, path) for path in folder.glob("*.json")), reverse=True
        )
        for place, (when, path) in enumerate(used):
            if when < oldest or (most is not None and place >= most):
                path.unlink()
