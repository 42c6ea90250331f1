"""The distortion that a 3-D run solved for: a map of the gains, and the matrices."""

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.plot_style import CHANGE_PALETTE
from tellurix_engine.prose import listing, plain
from tellurix_engine.results.distortion_table import ABOUT, HEADS, distortion_rows, gains
from tellurix_webapp.layout import WRAPPING, column, row, share
from tellurix_webapp.markup import text
from tellurix_webapp.plots.data.site_map import SiteMap

_SITES_NAMED, _LEAST_REACH = 3, 1.5


def distortion_view(result: Result) -> Viewable:
    gain = gains(result.summary)
    most = sorted(gain, key=lambda site: -abs(np.log(gain[site])))[:_SITES_NAMED]
    reach = max(_LEAST_REACH, gain[most[0]], 1 / gain[most[0]])
    values = np.array([gain.get(site.name, np.nan) for site in result.observed.sites])
    on_map = SiteMap(result.model, result.observed, 460)
    on_map.show(Field("Gain at each site", values, "Gain", CHANGE_PALETTE, 1 / reach, reach, True))
    named = listing(f"{site} ({plain(gain[site])})" for site in most)
    table = text("hint", ABOUT), text("table", HEADS, distortion_rows(result.summary))
    return column(
        text("data.lead", f"The gains that lie furthest from 1 are at {named}."),
        row(
            column(on_map.view, styles=share(1, 440)),
            column(*table, styles=share(1, 440)),
            styles=WRAPPING,
        ),
    )
