"""The pseudosections and the sheet of curves of a 2-D inversion."""

import io
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from tellurix_engine.errors import InputError
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.fit_series import fitted_series
from tellurix_engine.plotting.content.pseudosections import log_period_edges
from tellurix_engine.plotting.publication import Figures
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.plotting.sheets.curves import curve_sheet
from tellurix_engine.plotting.sheets.fit import draw_sheet, sheets_of
from tellurix_engine.plotting.sheets.pseudosections import pseudosection_sheet
from tellurix_engine.plotting.sheets.sheet import MM, Page
from tellurix_engine.results.report import Chapter, report
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import half_space


def line(sites, resistivity):
    """A half-space with errors of 5% in the impedance."""
    data = half_space(1000 * np.arange(sites), resistivity)
    return replace(data, error=0.05 * np.abs(data.value))


def printed(width_mm):
    return Page(MM * width_mm, most_height_pt=MM * 240, font_pt=8, letters=True)


@pytest.fixture(scope="module")
def result():
    return execute("occam", line(3, 30), {"max_iterations": 0, "solve_shifts": True})


def test_the_series_of_a_half_space():
    series = fitted_series(line(2, 100), line(2, 10))
    kinds = [(one.mode, one.quantity) for one in series]
    assert kinds == [("TE", "rho"), ("TE", "phase"), ("TM", "rho"), ("TM", "phase")]
    rho, phase = series[2:]
    assert rho.observed.site.tolist() == [0] * 8 + [1] * 8
    np.testing.assert_allclose([rho.observed.value, rho.predicted.value], [[2] * 16, [1] * 16])
    np.testing.assert_allclose(rho.observed.error, 0.1 / np.log(10))
    np.testing.assert_allclose(phase.observed.value, 45)


def test_a_phase_is_given_within_half_a_turn_of_45_degrees():
    made = line(2, 100)
    seen = replace(made, value=made.value * np.exp(1j * np.radians(150)))
    for phase in fitted_series(seen, made)[1::2]:
        np.testing.assert_allclose(phase.observed.value, 195)


def test_each_site_has_its_own_rms(result):
    seen = line(3, 30)
    # Off by 0.1% for each site's number, with errors of 0.05%: small enough for any kind of misfit.
    made = seen.to_reals(seen.value * (1 + 1e-3 * seen.site))
    seen = replace(seen, error=seen.error / 100)
    figure = draw_sheet(replace(result, observed=seen, predictions={"model": made}), "curves")
    titles = {text.get_text() for text in figure.texts}
    assert {"S0 (RMS 0.00)", "S1 (RMS 1.41)", "S2 (RMS 2.83)"} <= titles


def test_uneven_periods_leave_no_slit_and_a_missing_one_is_blank():
    logs = np.array([0, 0.3, 0.7, 1.0, 1.6, 1.9])
    shortest, longest = log_period_edges(np.zeros(6, dtype=int), logs)
    gaps = shortest[1:] - longest[:-1]
    np.testing.assert_allclose(gaps, [0, 0, 0, 0.3, 0], atol=1e-12)


def test_the_data_are_on_the_left_in_order_of_distance_and_a_masked_band_is_blank():
    seen, made = line(2, 1), line(2, 1000)
    kept = ~((seen.site == 0) & (seen.period_s > 1)) & seen.has("Zxy")
    backwards = (replace(seen.sites[0], y_m=2000.0), seen.sites[1])
    seen, made = (replace(table.select(kept), sites=backwards) for table in (seen, made))
    figure = pseudosection_sheet(seen, fitted_series(seen, made)[:1], Page(), False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]

    def colours(name, period):
        """Return the colours under a site's two names, beside a period's label."""
        y = (
            min(
                (text for text in figure.texts if text.get_text() == period),
                key=lambda text: text.get_position()[0],
            )
            .get_window_extent()
            .intervaly.mean()
        )
        boxes = [text.get_window_extent() for text in figure.texts if text.get_text() == name]
        found = [pixels[int(y), int(box.intervalx.mean()), :3] for box in boxes]
        return ["#" + bytes(colour).hex() for colour in found]

    ends = [plot_style.RESISTIVITY_PALETTE[0], plot_style.RESISTIVITY_PALETTE[-1]]
    for name, period in (("S0", "0.1"), ("S1", "0.1"), ("S1", "10")):
        for found, end in zip(colours(name, period), ends, strict=True):
            # A colour's 8 bits may be rounded either way.
            assert (
                np.abs(np.subtract(*(list(bytes.fromhex(c[1:])) for c in (found, end)))).max() < 2
            )
    assert colours("S0", "10") == ["#ffffff"] * 2
    assert [text.get_text() for text in figure.texts if text.get_text()[:1] == "S"][:2] == [
        "S1",
        "S0",
    ]


@pytest.mark.parametrize(("sites", "width_mm"), [(2, 90), (2, 190), (45, 90), (100, 190)])
def test_the_sheets_fit_a_page_and_no_words_overlap(sites, width_mm):
    seen, made, page = line(sites, 100), line(sites, 80), printed(width_mm)
    series = fitted_series(seen, made)
    curves = curve_sheet(seen, series, np.arange(sites) / 10, page, True)
    for figure in (curves, pseudosection_sheet(seen, series, page, True)):
        assert figure.get_figheight() * 25.4 <= 240.001
        figure.set_dpi(300)
        renderer = FigureCanvasAgg(figure).get_renderer()
        texts = [text for text in figure.texts if text.get_text()]
        assert min(text.get_fontsize() for text in texts) >= 5.5
        # A text's box has room for accents and descenders, which may share a point with the next.
        boxes = [text.get_window_extent(renderer).padded(-300 / 72 / 2) for text in texts]
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        pairs = combinations(zip(texts, boxes, strict=True), 2)
        assert [(a, b) for (a, one), (b, other) in pairs if one.overlaps(other)] == []
    titles = [text.get_text().replace("RMS ", "") for text in curves.texts]
    assert [t for t in titles if t[0] == "S"] == [f"S{n} ({n / 10:.2f})" for n in range(sites)]
    assert len({"0.01", "0.1", "1", "10", "100"} & set(titles)) >= 2


def test_each_site_s_points_and_line_are_drawn_at_their_values():
    seen, made = line(2, 100), line(2, 10)
    seen = replace(seen, value=seen.value * np.where(seen.site == 1, np.sqrt(10), 1))
    figure = curve_sheet(seen, fitted_series(seen, made)[:1], np.ones(2), Page(), False)
    level = {t.get_text(): t.get_position()[1] for t in figure.texts if t.get_ha() == "right"}

    def drawn(is_it):
        """Return the heights of the 16 points of a style, from left to right."""
        every = [a.get_xydata() for a in figure.artists if is_it(a)]
        (points,) = [p for xy in every if len(p := xy[np.isfinite(xy[:, 0])]) == 16]
        return points[np.argsort(points[:, 0]), 1]

    np.testing.assert_allclose(
        drawn(lambda a: a.get_marker() == "o"), [level["100"]] * 8 + [level["1000"]] * 8
    )
    np.testing.assert_allclose(drawn(lambda a: a.get_color() == "#c2410c"), level["10"])


@pytest.mark.parametrize("name", ["pseudosections", "curves"])
def test_a_journal_gets_its_size_and_names_stay_text(result, name):
    sites = (replace(result.observed.sites[0], name="$a_1$"), *result.observed.sites[1:])
    figures = Figures(replace(result, observed=replace(result.observed, sites=sites)))
    size = {"width_mm": 127, "height_mm": 101.6, "dpi": 100, "editable_text": True}
    png, svg = (figures.files(to, FigureSettings.parse(size), name)[0][1] for to in ("png", "svg"))
    assert imread(io.BytesIO(png)).shape[:2] == (400, 500)
    assert b">$a_1$" in svg
    assert b"static shifts" in svg
    with pytest.raises(InputError, match="no room for its panels"):
        figures.files("png", FigureSettings(height_mm=25), name)


def test_among_all_figures_a_sheet_with_no_room_is_left_out_with_a_note(result):
    figures = Figures(result)
    files = figures.files("svg", FigureSettings(height_mm=60, font_pt=8, dpi=50))
    assert [name for name, _ in files] == ["model.svg", "fit.svg", "curves.svg"]
    assert figures.notes[0].startswith("Left out pseudosections.")


def test_the_report_has_both_and_tells_of_the_shifts(result):
    page = report([Chapter("Run", result)], ()).decode()
    assert page.count("the static shifts that the run solved for.</figcaption>") == 2
    assert sheets_of(replace(result, method="resolution")) == []
