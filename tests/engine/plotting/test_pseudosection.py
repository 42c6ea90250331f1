"""A pseudosection hides no site, and fills in no period."""

import numpy as np

from tellurix_engine.data.processing.profile import build_profile
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.plotting.content.pseudosections import data_pseudosections
from tests.engine.data.synthetic import PERIODS_S, recording


def test_sites_at_one_spot_share_it_and_a_missing_period_is_blank():
    sites = [Site(name, 0, y_m) for name, y_m in zip("ABCDE", (0, 1e3, 1e3, 1e3, 2e3), strict=True)]
    parts = [recording(site, strike=0.0) for site in sites[1:]]
    parts.append(recording(sites[0], strike=0.0, periods_s=np.delete(PERIODS_S[:-1], 8)))
    cells = data_pseudosections(build_profile(DataTable.join(parts)).data)[0][0].marks[0]
    names = np.array([tip.partition(",")[0] for tip in cells.hover])
    widths = dict(zip(names, cells.x[1] - cells.x[0], strict=True))
    np.testing.assert_allclose([widths[name] for name in "ABCDE"], [1, 1 / 3, 1 / 3, 1 / 3, 1])
    for period_s in PERIODS_S[[8, -1]]:
        covered = (cells.y[0] < period_s) & (period_s < cells.y[1])
        assert set(names[covered]) == set("BCDE")
