"""The manual: the route to its site, and the page of it that each page and each method leads to."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from tornado.web import RedirectHandler, StaticFileHandler

from tellurix_db.errors import Unavailable
from tellurix_engine.errors import InputError
from tellurix_webapp.markup import html
from tellurix_webapp.visit import Visit

SITE = Path(__file__).with_name("site")
"""`make docs` writes it, and so does the building of a wheel."""

OF_PAGES = {
    "": "index.html",
    "data": "how-to/check-and-mask-data.html",
    "sounding": "methods/layered-models.html",
    "invert": "how-to/invert.html",
    "sweep": "how-to/invert.html",
    "run": "how-to/read-results.html",
    "appraise": "how-to/ask-a-question.html",
    "plan": "methods/survey-design.html",
    "compare": "how-to/compare-runs.html",
    "figure": "how-to/publish.html",
    "geology": "reference/figures.html",
    "import": "how-to/appraise-another-programs-model.html",
    "catalogue": "how-to/find-runs.html",
    "bin": "reference/catalogue.html",
    "exchange": "reference/reports-and-archives.html",
    "projects": "how-to/share-with-a-team.html",
    "account": "reference/server.html",
    "admin": "reference/server.html",
}
OF_METHODS = {
    "occam": "methods/smooth-inversion.html",
    "nlcg": "methods/other-inversions.html#nlcg",
    "subspace": "methods/other-inversions.html#subspace",
    "focusing": "methods/other-inversions.html#focusing",
    "aim": "methods/other-inversions.html#aim",
    "layered": "methods/layered-models.html#the-best-few-layers-layered",
    "bostick": "methods/layered-models.html#the-transform-bostick",
    "stitched": "methods/layered-models.html#stitched-sections-stitched",
    "lql": "methods/integral-equation.html#the-quick-image-lql",
    "imported": "reference/models.html",
    "overview": "methods/summary.html",
    "feature": "methods/feature-test.html",
    "bounds": "methods/ranges.html",
    "depth": "methods/depth-test.html",
    "robustness": "methods/robustness.html",
    "ensemble": "methods/ensembles.html",
    "trial": "methods/trial-models.html",
    "resolution": "methods/resolution.html",
    "spectrum": "methods/spectrum.html",
    "recovery": "methods/recovery-test.html",
    "design": "methods/survey-design.html",
    "tradeoff": "methods/layer-tradeoff.html",
}


def manual_link(visit: Visit, path: str) -> str:
    """Return the address of the manual's page on this page's method, or else on the page."""
    method = ""
    with suppress(InputError, Unavailable):  # The page itself says what is wrong with its address.
        if path in ("run", "appraise"):
            run_id = visit.number("id" if path == "run" else "parent")
            method = visit.catalogue.runs.get(run_id).method if run_id else visit.word("method")
    return f"manual/{OF_METHODS.get(method) or OF_PAGES.get(path, '')}"


def routes(prefix: str) -> list[tuple[Any, ...]]:
    return [
        ("/manual", RedirectHandler, {"url": f"{prefix}/manual/"}),
        ("/manual/(.*)", _Site, {"home": f"{prefix}/"}),
    ]


class _Site(StaticFileHandler):
    def initialize(self, home: str) -> None:  # type: ignore[override]
        super().initialize(str(SITE), "index.html")
        self._home = home

    def compute_etag(self) -> None:
        """Do without: Tornado never hashes a file again, so a rebuilt page would seem unchanged."""

    def set_extra_headers(self, path: str) -> None:
        self.set_header("Cache-Control", "no-cache")

    def write_error(self, status_code: int, **details: Any) -> None:
        problem = "The manual has no page at this address."
        if not SITE.is_dir():
            problem = "The manual has not been built. Run `make docs` in Tellurix's folder."
        self.finish(html("door.refused", self._home, problem))
