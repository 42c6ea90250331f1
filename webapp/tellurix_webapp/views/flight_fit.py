"""How a section fits a flight line: along it, and sounding by sounding."""

import numpy as np
from bokeh.models import ColumnDataSource
from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content import flight_lines as flight_content
from tellurix_engine.plotting.content.site_maps import fit_sentence
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.data.flight import along_line
from tellurix_webapp.plots.layers.fit import LayerFit
from tellurix_webapp.widgets.site_picker import KEYS, SitePicker

FIT_KEY = "Points are the data, with their errors as fitted. Lines are the model's response."


def flight_fit_view(result: Result) -> Viewable:
    observed, predicted = result.observed, result.predicted()
    traces, one = flight_content.traces(observed), column()
    channel = np.empty(len(observed), dtype=np.int64)
    for index, trace in enumerate(traces):
        channel[trace.rows] = index
    misfits = zip(traces, flight_content.rms_by(channel, observed, predicted), strict=True)

    mark = ColumnDataSource({"y_km": []})

    def show_sounding() -> None:
        rows = observed.site_name == picker.name
        fit = LayerFit(observed.select(rows), 380)
        fit.show(predicted.select(rows))
        one.objects = [fit.view]
        mark.data = {"y_km": observed.site_y_m[observed.site[rows][:1]] / 1e3}

    picker = SitePicker([site.name for site in observed.sites], show_sounding)
    show_sounding()
    by_channel = [(trace.name, f"{rms:.2f}") for trace, rms in misfits]
    table = text("table", ["Channel", "RMS along the whole line"], by_channel)
    side = column(picker.view, one, text("hint", f"{FIT_KEY} {KEYS}"), table, max_width=400)
    lead = text("data.lead", fit_sentence(observed, predicted))
    return column(lead, row(along_line(observed, predicted, mark), side))
