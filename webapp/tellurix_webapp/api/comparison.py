"""A comparison of runs, as the folder that `tellurix compare` writes."""

from tellurix_engine.plotting.comparison.content import Comparison, check_count
from tellurix_engine.results.exports import zipped
from tellurix_webapp.api.handler import Handler, Refusal


class _Comparison(Handler):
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


ROUTES = {r"/api/comparison\.zip": _Comparison}
