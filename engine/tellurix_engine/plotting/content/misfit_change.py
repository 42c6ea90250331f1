"""Where one of a result's models fits worse than another: the change in χ², by site and period."""

from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.chart import Axis, Cells, Chart
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.site_maps import period_bands
from tellurix_engine.plotting.plot_style import CHANGE_PALETTE

MEANING = "The change in χ², the sum of the squares of residual / error. Red fits worse."
_MOST_SITES, _MOST_BANDS = 40, 12
_IN_SCALE = 98
"""The percentile at which the colours end, lest one site leave all the others white."""


@dataclass(frozen=True, eq=False)
class MisfitChange:
    """From the response of the model `since` to that of the model `name`."""

    title: str
    result: Result
    name: str
    since: str

    def by_site(self) -> Field:
        return _field(self.title, self._summed(np.ones(len(self.result.observed), dtype=np.bool_)))

    def by_site_and_period(self) -> tuple[Chart, list[str]]:
        """Return the chart of the sites that change most, the worst first, and their names.

        The names are users' text, and so are not the chart's own ticks.
        """
        data, totals = self.result.observed, self.by_site().values
        sites = np.argsort(-np.abs(totals), kind="stable")[: min(_MOST_SITES, len(data.sites))]
        sites = sites[np.argsort(-totals[sites], kind="stable")]
        names, bands = [data.sites[at].name for at in sites], period_bands(data, _MOST_BANDS)
        values = np.array([self._summed(rows)[sites] for rows in bands.values()])
        band, site = np.nonzero(np.isfinite(values))
        each, labels = zip(site, band, values[band, site], strict=True), list(bands)
        hover = [f"{names[s]}, {labels[b]}: {value:+,.1f}" for s, b, value in each]
        field, sides = replace(_field("", values), values=values[band, site]), [[-0.5], [0.5]]
        cells = Cells(site + np.array(sides), band + np.array(sides), field=field, hover=hover)
        which = (
            "By site"
            if len(sites) == len(data.sites)
            else f"At the {len(sites)} sites that change most"
        )
        periods = Axis(limits=(len(labels) - 0.5, -0.5), ticks=dict(enumerate(labels)))
        return Chart(Axis(margin=0), periods, [cells], f"{which}, and by period"), names

    def _summed(self, rows: BoolArray) -> FloatArray:
        """Return the change at each site, over these rows; NaN where it has none."""
        data, predictions = self.result.observed, self.result.predictions
        after, before = (data.residuals(predictions[at]) ** 2 for at in (self.name, self.since))
        site, size = data.site[data.real_row][kept := rows[data.real_row]], len(data.sites)
        sums = np.bincount(site, (after - before)[kept], size)
        return np.where(np.bincount(site, minlength=size), sums, np.nan)


def _field(title: str, values: FloatArray) -> Field:
    most = max(1.0, float(np.nanpercentile(np.abs(values), _IN_SCALE)))
    return Field(title, values, "Change in χ²", CHANGE_PALETTE[::-1], -most, most)
