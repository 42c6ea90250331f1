import pytest

from tellurix_db.catalogue import Catalogue
from tests.db import samples


@pytest.fixture
def catalogue(url):
    with Catalogue(url) as opened:
        yield opened


@pytest.fixture
def dataset(catalogue):
    return samples.add_dataset(catalogue)
