"""The answers so far of a run that is going on, was cancelled, or has failed."""

from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import NotFound
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.results.exports import zipped
from tellurix_engine.results.folder import result_files
from tellurix_webapp.api.exporting import exporter
from tellurix_webapp.api.handler import Handler, getter


def _missing(id: int) -> NotFound:
    return NotFound(f"Run {id} has no interim result: it has finished, or has found nothing yet.")


def _summary(catalogue: Catalogue, id: int) -> Json:
    if (summary := catalogue.runs.interim_summary(id)) is None:
        raise _missing(id)
    return {"summary": summary}


def _result(catalogue: Catalogue, id: int) -> Result:
    if (result := catalogue.runs.interim(id)) is None:
        raise _missing(id)
    return result


class _Zip(Handler):
    async def get(self, id: str) -> None:
        content = await self.ask(lambda: zipped(result_files(_result(self.catalogue, int(id)))))
        self.download(f"tellurix-run-{int(id)}-interim.zip", content)


ROUTES: dict[str, type[Handler]] = {
    r"/api/runs/([0-9]{1,18})/interim": getter(_summary),
    r"/api/runs/([0-9]{1,18})/interim\.zip": _Zip,
    r"/api/runs/([0-9]{1,18})/interim/export": exporter(_result, "-interim"),
}
