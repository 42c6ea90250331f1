"""Reading the sites and periods of a plan as they are typed, and keeping them."""

import numpy as np
import pytest

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.planned import planned_table
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.errors import InputError
from tellurix_webapp.pages.plan.surveys import numbers_in, planned_dataset


def test_ranges_and_single_values_are_merged():
    sites = numbers_in("0 to 0.3 every 0.1, −2, 0.2, 10 to 20 in 3", periods=False)
    assert sites.tolist() == [-2, 0, 0.1, 0.2, 0.3, 10, 15, 20]
    assert numbers_in("0.01 to 1 in 3, 5", periods=True).tolist() == [0.01, 0.1, 1, 5]


@pytest.mark.parametrize(
    "typed", ["", "nan", "1 2", "5 to 1 in 3", "1 to 5 every 0", "1 to 5 in 2.5", "1 to 9 in 999"]
)
@pytest.mark.parametrize("periods", [False, True])
def test_anything_else_is_refused(typed, periods):
    with pytest.raises(InputError):
        numbers_in(typed, periods)


def test_the_same_sites_and_periods_are_kept_once(tmp_path):
    tables = [planned_table(np.array([0, y]), np.array([1.0, 10]), 100) for y in (1e3, 2e3, 1e3)]
    with Catalogue(f"sqlite:///{tmp_path}/c.sqlite") as catalogue:
        first, other, again = (planned_dataset(catalogue, t, FitSettings()).id for t in tables)
        assert first == again != other
        assert len(catalogue.surveys.list()) == 2
