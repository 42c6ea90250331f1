"""Searching for runs over the API."""

from dataclasses import asdict
from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from tellurix_webapp.api.handler import Handler, Refusal

MAX_PAGE = 1000


class _Query(BaseModel):
    """The filters of `tellurix_db.runs.search.Filter`, and the page."""

    model_config = ConfigDict(protected_namespaces=())

    text: str | None = None
    project: str | None = None
    author: str | None = None
    tag: str | None = None
    method: str | None = None
    kind: Literal["inversion", "appraisal"] | None = None
    state: str | None = None
    starred: bool | None = None
    dataset_id: int | None = None
    parent_id: int | None = None
    model_run_id: int | None = None
    sweep_id: int | None = None
    rms_min: float | None = None
    rms_max: float | None = None
    since: date | None = None
    until: date | None = None
    order: str = "newest"
    limit: int = 50
    offset: int = 0


class RunSearch(Handler):
    async def get(self) -> None:
        self.expect(*_Query.model_fields)
        for name in ("dataset_id", "parent_id", "model_run_id", "sweep_id", "limit", "offset"):
            self.whole(name)
        words = {name: self.get_query_argument(name) for name in self.request.query_arguments}
        try:
            query = _Query.model_validate({name: word for name, word in words.items() if word})
        except ValidationError as error:
            raise Refusal(400, causes_of(error)) from None
        if query.limit > MAX_PAGE:
            raise Refusal(400, f"limit is at most {MAX_PAGE}. Use offset for further pages.")
        self.answer(asdict(await self.ask(lambda: self.catalogue.runs.search(**dict(query)))))


def causes_of(error: ValidationError) -> str:
    return " ".join(f"{item['loc'][0]}: {item['msg'].lower()}." for item in error.errors())
