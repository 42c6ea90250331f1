"""A run that cannot fit the workers' memory is never queued."""

import re

import pytest

from tellurix_db.access.actors import Forbidden
from tellurix_db.catalogue import Catalogue
from tellurix_db.data.imported_models import import_model
from tellurix_db.queue.limits import Room
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.errors import InputError
from tellurix_engine.runs.sweeps import over
from tests.engine.io.models import model_texts as texts

FINE = {"cells_between_sites": 20, "layer_growth": 1.02}


@pytest.fixture
def catalogue(sqlite_url):
    with Catalogue(sqlite_url) as opened:
        opened.database.room = lambda: Room(400_000_000)
        yield opened


def test_a_large_run_is_refused_with_advice_and_a_small_one_is_queued(catalogue, dataset):
    with pytest.raises(InputError, match="a run may use 400 MB") as refusal:
        catalogue.runs.submit(dataset.id, "occam", FINE)
    asked, advised = re.findall(r"([\d,]+) cells", str(refusal.value).replace(",", ""))
    assert 100 <= int(advised) < int(asked)
    assert catalogue.runs.search().total == 0
    assert catalogue.runs.submit(dataset.id, "occam", {}).state == "queued"


def test_one_large_run_refuses_its_whole_sweep(catalogue, dataset):
    variants = over("occam", {"cells_between_sites": 20}, "layer_growth", [1.5, 1.02])
    with pytest.raises(InputError, match=r"Nothing was queued, because of .*1\.02\. This run"):
        Sweeps(catalogue.database).submit(dataset.id, variants, "layer_growth")
    assert catalogue.runs.search().total == 0


def test_a_refused_model_leaves_no_survey(catalogue):
    catalogue.database.room = lambda: Room(100_000_000)
    with pytest.raises(InputError, match="a run may use 100 MB"):
        import_model(catalogue, texts.encoded(texts.occam() | {"Data.dat": texts.occam_data()}))
    assert not catalogue.surveys.list()


def test_a_viewer_hears_of_their_role_and_not_of_the_size(catalogue, dataset):
    for name in ("admin", "viewer"):
        catalogue.accounts.add(name, None)
    catalogue.projects.share("Default", "viewer", "viewer")
    with pytest.raises(Forbidden):
        catalogue.acting_as("viewer").runs.submit(dataset.id, "occam", FINE)
    with pytest.raises(InputError, match="a run may use"):
        catalogue.acting_as("admin").runs.submit(dataset.id, "occam", FINE)
