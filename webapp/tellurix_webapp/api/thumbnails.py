"""The small pictures of runs, datasets and surveys that lists show."""

from collections.abc import Callable

from pydantic import TypeAdapter, ValidationError

from tellurix_db.runs.thumbnails import run_thumbnail
from tellurix_engine.earth.regions import REGION_HELP, Region
from tellurix_engine.plotting.thumbnails import sites_thumbnail
from tellurix_webapp.api.handler import Handler, Refusal

_KEPT_S = 30 * 24 * 3600
_REGION: TypeAdapter[Region] = TypeAdapter(Region)


class _Thumbnail(Handler):
    """What is drawn never changes, so the browser keeps it, for the same login only.

    Pages put the entry's time in `v`, since another catalogue may be served at the same address.
    """

    async def send(self, draw: Callable[[], bytes]) -> None:
        png = await self.ask(draw)
        self.set_header("Content-Type", "image/png")
        self.set_header("Cache-Control", f"private, max-age={_KEPT_S}, immutable")
        self.set_header("Vary", "Cookie, Authorization")
        self.finish(png)


class _OfRun(_Thumbnail):
    async def get(self, id: str) -> None:
        self.expect("v", "region")
        given = self.get_query_argument("region", "")
        try:
            region = _REGION.validate_json(given) if given else None
        except ValidationError:
            raise Refusal(400, f"region cannot be read. {REGION_HELP}") from None
        await self.send(lambda: run_thumbnail(self.catalogue.database, int(id), region))


class _OfData(_Thumbnail):
    async def get(self, kind: str, id: str) -> None:
        self.expect("v")
        store = self.catalogue.datasets if kind == "dataset" else self.catalogue.surveys
        await self.send(lambda: sites_thumbnail(store.data(int(id)).sites))


ROUTES: dict[str, type[Handler]] = {
    r"/api/runs/([0-9]{1,18})/thumbnail\.png": _OfRun,
    r"/api/(survey|dataset)s/([0-9]{1,18})/thumbnail\.png": _OfData,
}
