"""A run's figures as PNG, SVG or PDF, and a comparison of runs."""

from tellurix_db.runs.figures import figures_of
from tellurix_engine.plotting.comparison.content import Comparison, check_count
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.results.exports import zipped
from tellurix_webapp.api.handler import Handler, Refusal


class _Figures(Handler):
    async def get(self, id: str) -> None:
        figures, alone = await self.ask(lambda: figures_of(self.catalogue, int(id)).names())
        self.answer({"figures": figures, "alone": alone})


class _Figure(Handler):
    """Takes `to`, `name` and any `FigureSettings`. Without a name, it sends them all in a zip."""

    async def get(self, id: str) -> None:
        given = {name: self.get_query_argument(name) for name in self.request.query_arguments}
        given = {name: word for name, word in given.items() if word}
        to, name = given.pop("to", "pdf").lower(), given.pop("name", None)

        def draw() -> tuple[str, bytes, list[str]]:
            self.catalogue.runs.get(int(id))  # A missing run is told before a wrong setting.
            settings = FigureSettings.parse(given)
            figures = figures_of(self.catalogue, int(id), faded=bool(settings.fade))
            files = figures.files(to, settings, name)
            return *(files[0] if name else (f"figures-{to}.zip", zipped(files))), figures.notes

        file, content, notes = await self.ask(draw)
        self.download(f"tellurix-run-{int(id)}-{file}", content, notes)


class _Comparison(Handler):
    """Sends the folder that `tellurix compare` writes."""

    async def get(self) -> None:
        self.expect("runs")
        words = self.get_query_argument("runs", "").split(",")
        if not all(word.isdecimal() and len(word) < 19 for word in words):
            raise Refusal(400, "runs must be the numbers of finished runs, as in runs=3,5.")
        runs, ids = self.catalogue.runs, list(dict.fromkeys(map(int, words)))

        def packed() -> bytes:
            check_count(len(ids))
            names = [f"{runs.get(id).name} (run {id})" for id in ids]
            return zipped(Comparison([runs.result(id) for id in ids], names).files())

        name = "-".join(["comparison", *map(str, ids)])
        self.download(f"{name}.zip", await self.ask(packed))


ROUTES: dict[str, type[Handler]] = {
    r"/api/runs/([0-9]{1,18})/figures": _Figures,
    r"/api/runs/([0-9]{1,18})/figure": _Figure,
    r"/api/comparison\.zip": _Comparison,
}
