"""The routes that list methods, make datasets, and submit, follow and cancel runs."""

import json
import math
from dataclasses import asdict
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from tellurix_db.errors import NotFound
from tellurix_db.records import RunRecord
from tellurix_db.runs.requests import complete
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import refuse_unknown
from tellurix_webapp.api.handler import Handler, Refusal
from tellurix_webapp.api.run_search import RunSearch, causes_of

MAX_BODY_BYTES = 5 * 10**6


class _Body(BaseModel):
    model_config = ConfigDict(strict=True, protected_namespaces=())

    name: str = ""
    settings: dict[str, Any] = {}


class _NewDataset(_Body):
    survey_id: int


class _NewRun(_Body):
    method: str = "occam"
    dataset_id: int | None = None
    model_run_id: int | None = None
    reference_run_id: int | None = None
    parent_id: int | None = None
    reuse: bool = True


Body = TypeVar("Body", bound=_Body)


def _parsed(kind: type[Body], body: bytes) -> Body:
    if len(body) > MAX_BODY_BYTES:
        raise Refusal(413, f"The body is over {MAX_BODY_BYTES / 1e6:g} MB. Send only settings.")
    try:
        given = json.loads(body)
    except (RecursionError, ValueError) as error:
        raise InputError(f"The body is not JSON ({error!s:.80}). Send one JSON object.") from None
    if not isinstance(given, dict):
        raise InputError("The body must be one JSON object, {...}.")
    refuse_unknown(given, kind.model_fields, "field")
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise InputError(causes_of(error)) from None


class _Methods(Handler):
    def get(self) -> None:
        self.expect()
        self.answer({"methods": [_described(method) for method in METHODS.values()]})


class _Method(Handler):
    async def get(self, name: str) -> None:
        self.answer(await self.ask(lambda: self._with_settings(name)))

    def _with_settings(self, name: str) -> Json:
        try:
            refuse_unknown([name], METHODS, "method")
        except InputError as error:
            raise NotFound(str(error)) from None
        settings = METHODS[name].settings
        described = [asdict(info) for info in settings.describe()]
        return _described(METHODS[name]) | {
            "settings": described,
            "schema": settings.json_schema(),
        }


def _described(method: Method[Any]) -> Json:
    return {
        key: getattr(method, key) for key in ("name", "kind", "title", "purpose", "needs_model")
    }


class _Projects(Handler):
    async def get(self) -> None:
        self.expect()
        self.answer({"projects": [*map(asdict, await self.ask(self.catalogue.projects.list))]})


class _Survey(Handler):
    async def get(self, id: str) -> None:
        self.answer(asdict(await self.ask(lambda: self.catalogue.surveys.get(int(id)))))


class _Dataset(Handler):
    async def get(self, id: str) -> None:
        self.answer(asdict(await self.ask(lambda: self.catalogue.datasets.get(int(id)))))


class _Datasets(Handler):
    async def get(self) -> None:
        self.expect("survey_id")
        survey_id = self.whole("survey_id")
        datasets = await self.ask(lambda: self.catalogue.datasets.list(survey_id))
        self.answer({"datasets": [*map(asdict, datasets)]})

    async def post(self) -> None:
        self.expect()
        self.answer(await self.ask(self._freeze), 201)

    def _freeze(self) -> Json:
        asked = _parsed(_NewDataset, self.request.body)
        refuse_unknown(asked.settings, [*ProfileSettings.fields(), *FloorSettings.fields()])
        more = FloorSettings.own(asked.settings)
        choices = ProfileSettings.parse({k: v for k, v in asked.settings.items() if k not in more})
        floors, survey = FloorSettings.parse(more), self.catalogue.surveys.get(asked.survey_id)
        dataset = self.catalogue.datasets.freeze(
            survey.id,
            asked.name or survey.name,
            choices,
            floors.error_floor,
            floors.tipper_floor,
            more_floors=more,
        )
        return asdict(dataset)


class _RunsAndSubmit(RunSearch):
    async def post(self) -> None:
        self.expect()
        run, is_reused = await self.ask(self._submit)
        self.answer(asdict(run) | {"reused": is_reused}, 200 if is_reused else 201)

    def _submit(self) -> tuple[RunRecord, bool]:
        asked, runs = _parsed(_NewRun, self.request.body), self.catalogue.runs
        request = complete(
            self.catalogue,
            asked.dataset_id,
            asked.method,
            asked.settings,
            asked.model_run_id,
            asked.reference_run_id,
        )
        project = self.catalogue.datasets.get(request["dataset_id"]).project
        # Whoever may not submit is refused below, whether or not there is a duplicate.
        if (
            asked.reuse
            and self.catalogue.may("run", project)
            and (duplicate := runs.duplicate_of(**request))
        ):
            return duplicate, True
        return runs.submit(**request, name=asked.name, parent_id=asked.parent_id), False


class _Cancel(Handler):
    async def post(self, id: str) -> None:
        self.answer(asdict(await self.ask(lambda: self.catalogue.runs.cancel(int(id)))))


class _Log(Handler):
    async def get(self, id: str) -> None:
        lines = await self.ask(lambda: self.catalogue.runs.log(int(id)))
        self.answer({"log": [*map(asdict, lines)]})


class _Steps(Handler):
    async def get(self, id: str) -> None:
        steps = await self.ask(lambda: self.catalogue.runs.steps(int(id)))
        self.answer({"steps": [_finite(asdict(step)) for step in steps]})


def _finite(value: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, with `None`."""
    if isinstance(value, dict):
        return {name: _finite(part) for name, part in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


ROUTES: dict[str, type[Handler]] = {
    r"/api/methods": _Methods,
    r"/api/methods/(\w{1,50})": _Method,
    r"/api/projects": _Projects,
    r"/api/surveys/([0-9]{1,18})": _Survey,
    r"/api/datasets": _Datasets,
    r"/api/datasets/([0-9]{1,18})": _Dataset,
    r"/api/runs/?": _RunsAndSubmit,
    r"/api/runs/([0-9]{1,18})/cancel": _Cancel,
    r"/api/runs/([0-9]{1,18})/log": _Log,
    r"/api/runs/([0-9]{1,18})/steps": _Steps,
}
