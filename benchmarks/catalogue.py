"""Time the Catalogue page at 10,000 and 100,000 runs, for a member who sees most of them.

Each time is the server's whole work for one page: rights, queries, widgets, HTML and Bokeh models.
"""

import argparse
import platform
import statistics
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from tempfile import TemporaryDirectory

import numpy as np
from bokeh.document import Document
from sqlalchemy import insert, select, text

from benchmarks import standard_problem as standard
from tellurix_db.catalogue import Catalogue
from tellurix_db.tables import Dataset, Run, RunTag, User
from tellurix_engine import __version__
from tellurix_engine.conventions import Json
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.pages.catalogue.page import page
from tellurix_webapp.visit import Services, Visit

SIZES = (10_000, 100_000)
TARGET_S = 0.2
PROJECTS, SHARED, AUTHORS, DATASETS = 10, 8, 10, 40
QUERIES: dict[str, Json] = {
    "First page": {},
    "Page 200": {"page": 199},
    "By misfit": {"order": "rms"},
    "By name": {"order": "name"},
    "By author": {"order": "author"},
    "One project and method": {"project": "Project 3", "method": "occam"},
    "One dataset": {"dataset": 4},
    "One author": {"author": "user3"},
    "One tag": {"tag": "tag7"},
    "Misfit and date": {"rms_max": 1.2, "since": "2025-02-01", "until": "2025-11-30"},
    "A common word": {"text": "smooth"},
    "A rare word": {"text": "trial 7777"},
}
_START = datetime(2025, 1, 1, tzinfo=UTC)


def prepare(catalogue: Catalogue) -> Catalogue:
    """Add the people, projects and datasets, and return the catalogue as a member sees it."""
    files = [("data.csv", (standard.FOLDER / "data.csv").read_bytes())]
    surveys = [catalogue.surveys.add("Line", files, f"Project {at}") for at in range(PROJECTS)]
    for at in range(DATASETS):
        survey = surveys[at % PROJECTS]
        catalogue.datasets.freeze(survey.id, f"Line {at}", ProfileSettings(), 0.05, 0.02)
    for name in ("admin", *(f"user{at}" for at in range(AUTHORS))):
        catalogue.accounts.add(name, None)
    for survey in surveys[:SHARED]:
        catalogue.projects.share(survey.project, "user0", "editor")
    return catalogue.acting_as("user0")


def rows(catalogue: Catalogue, numbers: range) -> Iterator[Json]:
    """Yield finished runs with settings and summaries of the usual size, a tenth in sweeps."""
    with catalogue.database.read() as session:
        datasets = session.execute(select(Dataset.id, Dataset.project_id, Dataset.name)).all()
        authors = session.execute(select(User.id, User.name).where(User.name.like("user_"))).all()
    settings = METHODS["occam"].settings().to_json()
    history = [{"iteration": at, "rms": 9 / (1 + at), "roughness": at / 7} for at in range(12)]
    rng = np.random.default_rng(numbers.start)
    for id in numbers:
        dataset = datasets[int(rng.integers(len(datasets)))]
        author = authors[int(rng.integers(len(authors)))]
        name, rms = f"Smooth model, trial {id}", float(rng.uniform(0.9, 4))
        method = "occam" if id % 3 else "stitched"
        yield {
            "id": id,
            "created_at": _START + timedelta(days=rng.uniform(0, 365)),
            "name": name,
            "project_id": dataset.project_id,
            "author_id": author.id,
            "dataset_id": dataset.id,
            "method": method,
            "kind": "inversion",
            "code_version": __version__,
            "sweep_id": 1 + id // 200 if id % 200 < 20 else None,
            "state": "finished",
            "rms": rms,
            "message": "It fits.",
            "search_text": f"{name}\n{method}\n{dataset.name}\n{author.name}".lower(),
            "settings": settings,
            "summary": {"rms": rms, "converged": rms < 2, "history": history},
        }


def fill(catalogue: Catalogue, numbers: range) -> None:
    every = rows(catalogue, numbers)
    while some := list(islice(every, 5000)):
        tags = [{"run_id": row["id"], "tag": f"tag{row['id'] % 37}"} for row in some[::4]]
        with catalogue.database.write() as session:
            session.execute(insert(Run), some)
            session.execute(insert(RunTag), tags)
    if catalogue.url.startswith("postgresql"):  # As its autovacuum would, a minute later.
        with catalogue.database.write() as session:
            session.execute(text("ANALYZE"))


def seconds(member: Catalogue, query: Json, clock: Callable[[], float]) -> float:
    """Return the median of five loads."""
    arguments = {name: [str(value).encode()] for name, value in query.items()}
    times = []
    for _ in range(5):
        start = clock()
        visit = Visit(Services(member), arguments)
        page(visit).get_root(Document())
        times.append(clock() - start)
        if not visit.address.shown:
            raise SystemExit(f"The page refused {query}.")
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--db", metavar="URL", help="an empty database; default: a SQLite file")
    parser.add_argument(
        "--cpu", action="store_true", help="count processor time, for SQLite on a busy machine"
    )
    arguments = parser.parse_args()
    url, clock = arguments.db, time.process_time if arguments.cpu else time.perf_counter
    with TemporaryDirectory() as folder, Catalogue(url or f"sqlite:///{folder}/c.sqlite") as whole:
        if whole.projects.list():
            raise SystemExit(f"{whole.location} is not empty. Name a new database.")
        member, columns = prepare(whole), []
        for done, size in zip((0, *SIZES), SIZES, strict=False):
            fill(whole, range(done + 1, size + 1))
            columns.append([seconds(member, query, clock) for query in QUERIES.values()])
    print(f"{platform.platform()}; target {TARGET_S} s at {SIZES[0]:,} runs\n")
    print("| Page |", " | ".join(f"{size:,} runs" for size in SIZES), "|")
    print("| --- |" + " --- |" * len(SIZES))
    for name, *times in zip(QUERIES, *columns, strict=True):
        print(f"| {name} |", " | ".join(f"{each:.3f} s" for each in times), "|")


if __name__ == "__main__":
    main()
