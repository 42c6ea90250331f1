"""The routes that list methods, make datasets, and search, submit, follow and cancel runs."""

import json
import math
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from tellurix_db.errors import NotFound
from tellurix_db.records import DatasetRecord, RunRecord
from tellurix_db.runs.requests import complete
from tellurix_db.runs.search import Filter
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.refusals import accepted
from tellurix_engine.runs.registry import METHODS, method_named
from tellurix_engine.runs.request import Request
from tellurix_engine.settings import refuse_unknown
from tellurix_webapp.api.handler import Handler, Refusal, getter
from tellurix_webapp.fitted_data import FittedData

MAX_BODY_BYTES = 5 * 10**6
MAX_PAGE = 1000


@dataclass(frozen=True)
class _Query(Filter):
    """The filters, and the page."""

    kind: Literal["inversion", "appraisal"] | None = None
    order: str = "newest"
    limit: int = 50
    offset: int = 0


_QUERY = TypeAdapter(_Query)


class _Search(Handler):
    async def get(self) -> None:
        self.expect(*(field.name for field in fields(_Query)))
        for name in ("dataset_id", "parent_id", "model_run_id", "sweep_id", "limit", "offset"):
            self.whole(name)
        words = {name: self.get_query_argument(name) for name in self.request.query_arguments}
        try:
            query = _QUERY.validate_python({name: word for name, word in words.items() if word})
        except ValidationError as error:
            raise Refusal(400, _causes(error, _QUERY.json_schema())) from None
        if query.limit > MAX_PAGE:
            raise Refusal(400, f"limit is at most {MAX_PAGE}. Use offset for further pages.")
        self.answer(await self.ask(lambda: self.catalogue.runs.search(**vars(query))))


def _causes(error: ValidationError, schema: Json) -> str:
    """Say of each field at fault what it would take."""
    names = dict.fromkeys(str(item["loc"][0]) for item in error.errors())
    fields, defs = schema["properties"], schema.get("$defs", {})
    return " ".join(f"Give {name} as {accepted(fields[name], defs)}." for name in names)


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
        raise InputError(_causes(error, kind.model_json_schema())) from None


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
        about = {"settings": settings.describe(), "schema": settings.json_schema()}
        return _described(METHODS[name]) | about


def _described(method: Method[Any]) -> Json:
    return {
        key: getattr(method, key) for key in ("name", "kind", "title", "purpose", "needs_model")
    }


class _Projects(Handler):
    async def get(self) -> None:
        self.expect()
        self.answer({"projects": await self.ask(self.catalogue.projects.list)})


class _Datasets(Handler):
    async def get(self) -> None:
        self.expect("survey_id")
        survey_id = self.whole("survey_id")
        datasets = await self.ask(lambda: self.catalogue.datasets.list(survey_id))
        self.answer({"datasets": datasets})

    async def post(self) -> None:
        self.expect()
        self.answer(await self.ask(self._freeze), 201)

    def _freeze(self) -> DatasetRecord:
        asked = _parsed(_NewDataset, self.request.body)
        refuse_unknown(asked.settings, [*ProfileSettings.fields(), *FloorSettings.fields()])
        choices = ProfileSettings.parse(ProfileSettings.own(asked.settings))
        floors = FloorSettings.parse(FloorSettings.own(asked.settings)).to_json()
        survey = self.catalogue.surveys.get(asked.survey_id)
        name = asked.name or survey.name
        return self.catalogue.datasets.freeze(survey.id, name, choices, floors=floors)


class _RunsAndSubmit(_Search):
    async def post(self) -> None:
        self.expect()
        run, is_reused = await self.ask(self._submit)
        self.answer(asdict(run) | {"reused": is_reused}, 200 if is_reused else 201)

    def _submit(self) -> tuple[RunRecord, bool]:
        asked, runs = _parsed(_NewRun, self.request.body), self.catalogue.runs
        given = asked.model_run_id, asked.reference_run_id
        request = complete(
            self.catalogue, self._dataset_id(asked), asked.method, asked.settings, *given
        )
        project = self.catalogue.datasets.get(request["dataset_id"]).project
        # Whoever may not submit is refused below, whether or not there is a duplicate.
        may_reuse = asked.reuse and self.catalogue.may("run", project)
        if may_reuse and (duplicate := runs.duplicate_of(**request)):
            return duplicate, True
        return runs.submit(**request, name=asked.name, parent_id=asked.parent_id), False

    def _dataset_id(self, asked: _NewRun) -> int | None:
        """Return the dataset that was named, or for a section of an array that of its line."""
        method, catalogue = method_named(asked.method), self.catalogue
        if asked.dataset_id is None or method.needs_model:
            return asked.dataset_id
        dataset = catalogue.datasets.get(asked.dataset_id)
        start, reference = (
            None if id is None else catalogue.runs.result(id).model
            for id in (asked.model_run_id, asked.reference_run_id)
        )
        request = Request(
            method, asked.settings, start, reference, None, dataset.floors, dataset.settings
        )
        fitted = FittedData(catalogue, dataset)
        if fitted.needs_strike(request):
            request.job(fitted.line.data)  # A refusal must leave no dataset behind.
        return fitted.dataset_for(request).id


class _Cancel(Handler):
    async def post(self, id: str) -> None:
        self.answer(await self.ask(lambda: self.catalogue.runs.cancel(int(id))))


def _finite(value: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, with `None`."""
    if isinstance(value, dict):
        return {name: _finite(part) for name, part in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


ROUTES: dict[str, type[Handler]] = {
    r"/api/methods": _Methods,
    r"/api/methods/(\w{1,50})": _Method,
    r"/api/projects": _Projects,
    r"/api/surveys/([0-9]{1,18})": getter(lambda catalogue, id: catalogue.surveys.get(id)),
    r"/api/datasets": _Datasets,
    r"/api/datasets/([0-9]{1,18})": getter(lambda catalogue, id: catalogue.datasets.get(id)),
    r"/api/runs/?": _RunsAndSubmit,
    r"/api/runs/([0-9]{1,18})/cancel": _Cancel,
    r"/api/runs/([0-9]{1,18})/log": getter(lambda catalogue, id: {"log": catalogue.runs.log(id)}),
    r"/api/runs/([0-9]{1,18})/steps": getter(
        lambda catalogue, id: {"steps": [_finite(asdict(s)) for s in catalogue.runs.steps(id)]}
    ),
}
