"""The export of a run's models, whether it has finished or not."""

from collections.abc import Callable

from tellurix_db.catalogue import Catalogue
from tellurix_engine.core.method import Result
from tellurix_engine.io.models.export_settings import ExportSettings
from tellurix_engine.results.exports import SUFFIXES, Export
from tellurix_webapp.api.handler import Handler


def exporter(result_of: Callable[[Catalogue, int], Result], mark: str = "") -> type[Handler]:
    """Return the route that exports a run's result. `mark` goes into the file's name."""

    class Exporter(Handler):
        async def get(self, id: str) -> None:
            self.expect("to", "field", *ExportSettings.fields())
            to, field = self.get_query_argument("to", "csv"), self.get_query_argument("field", "")
            notes: list[str] = []
            given = {name: self.get_query_argument(name, "") for name in ExportSettings.fields()}
            chosen = {name: word for name, word in given.items() if word}
            source = await self.ask(
                lambda: Export.of(result_of(self.catalogue, int(id))).with_settings(chosen)
            )
            content = await self.ask(lambda: source.content(to, field or None, notes))
            part = f"-{field}" if field in source.choices else ""
            self.download(f"tellurix-run-{int(id)}{mark}{part}{SUFFIXES[to]}", content, notes)

    return Exporter
