"""Searching for runs over the API."""

from dataclasses import dataclass, fields
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from tellurix_db.runs.search import Filter
from tellurix_webapp.api.handler import Handler, Refusal

MAX_PAGE = 1000


@dataclass(frozen=True)
class _Query(Filter):
    """The filters, and the page."""

    kind: Literal["inversion", "appraisal"] | None = None
    order: str = "newest"
    limit: int = 50
    offset: int = 0


_QUERY = TypeAdapter(_Query)


class RunSearch(Handler):
    async def get(self) -> None:
        self.expect(*(field.name for field in fields(_Query)))
        for name in ("dataset_id", "parent_id", "model_run_id", "sweep_id", "limit", "offset"):
            self.whole(name)
        words = {name: self.get_query_argument(name) for name in self.request.query_arguments}
        try:
            query = _QUERY.validate_python({name: word for name, word in words.items() if word})
        except ValidationError as error:
            raise Refusal(400, causes_of(error)) from None
        if query.limit > MAX_PAGE:
            raise Refusal(400, f"limit is at most {MAX_PAGE}. Use offset for further pages.")
        self.answer(await self.ask(lambda: self.catalogue.runs.search(**vars(query))))


def causes_of(error: ValidationError) -> str:
    return " ".join(f"{item['loc'][0]}: {item['msg'].lower()}." for item in error.errors())
