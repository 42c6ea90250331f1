"""The two figures that show the whole fit of a 2-D inversion, and their captions."""

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.data.table import COILS, DC
from tellurix_engine.plotting.content.fit_series import fitted_series
from tellurix_engine.plotting.content.site_maps import rms_by_site
from tellurix_engine.plotting.sheets.curves import curve_sheet
from tellurix_engine.plotting.sheets.pseudosections import pseudosection_sheet
from tellurix_engine.plotting.sheets.sheet import Page
from tellurix_engine.runs.registry import METHODS

_CAPTIONS = {
    "pseudosections": (
        "The data (left) and the model's response (right), on the same colour scales. Each site "
        "has one column, in order along the profile. Masked or missing data are blank, and a "
        "value beyond a scale has the colour of its end."
    ),
    "curves": (
        "Every site, in order along the profile, with its RMS. Points are the data, with their "
        "errors as fitted, and lines are the model's response. A triangle on a frame is a datum "
        "beyond the scale."
    ),
}
_SHIFTS = " The response includes the static shifts that the run solved for."
_SCREEN = Page()


def sheets_of(result: Result) -> list[str]:
    """Return the names of a result's sheets. Only a 2-D inversion of MT data has any."""
    is_inversion = METHODS[result.method].kind == "inversion"
    is_mt = not result.observed.has(DC, *COILS).any()
    return list(_CAPTIONS) if result.model.kind == "section" and is_inversion and is_mt else []


def caption(result: Result, name: str) -> str:
    return _CAPTIONS[name] + (_SHIFTS if result.summary.get("static_shifts") else "")


def draw_sheet(result: Result, name: str, page: Page = _SCREEN) -> Figure:
    """Draw a sheet, laid out for this page. It raises `NoRoomError` if that is too small."""
    observed, predicted = result.observed, result.predicted()
    series, has_shifts = (
        fitted_series(observed, predicted),
        bool(result.summary.get("static_shifts")),
    )
    if name == "pseudosections":
        return pseudosection_sheet(observed, series, page, has_shifts)
    rms = rms_by_site(observed, predicted, np.ones(len(observed), dtype=np.bool_))
    return curve_sheet(observed, series, rms, page, has_shifts)
