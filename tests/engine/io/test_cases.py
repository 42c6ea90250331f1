"""Small files with the faults of real ones, against the earths that they were made from."""

import re

import numpy as np
import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_db.storage.arrays import pack_table, unpack_table
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.processing.profile import build_profile
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.earth.model import Model
from tellurix_engine.io.checks.common import is_warning
from tellurix_engine.io.survey import read_files, read_paths
from tests.engine.inversion.surveys import padded_mesh, painted
from tests.engine.io.format_samples import CASES, OHM, Sounding, mare2dem, read

# 400 Ωm over 8 Ωm at 3 km: ρ and phase at 1 s and at 10 s.
TWO_LAYERS = [104.608, 25.148], [74.329, 65.884]


def case(name):
    survey = read_paths([CASES / name])
    return survey.data, [note for report in survey.files for note in report.notes]


def text_of(name):
    return (CASES / name).read_text()


def at(table, periods_s, part="xy"):
    """Return the first site's ρ and phase at these periods."""
    curve = curves(table.select(table.site == 0))[part]
    chosen = [np.abs(curve.period_s / period_s - 1).argmin() for period_s in periods_s]
    return curve.rho_ohm_m[chosen], curve.phase_deg[chosen]


@pytest.mark.parametrize("name", ["modem_ln_rho.dat", "mare_forward.resp", "phase_in_radians.csv"])
def test_logarithms_radians_and_responses_give_their_earth(name):
    # The table of radians has five digits.
    np.testing.assert_allclose(at(case(name)[0], [1, 10]), TWO_LAYERS, rtol=1e-4)


@pytest.mark.parametrize(("base", "scale"), [(np.e, 1), (np.e, 0.01), (10, 1), (None, 0.02)])
def test_modem_resistivities_are_logarithms_only_if_their_slopes_say_so(base, scale):
    """A scale moves the curve, and keeps its slopes: ln ρ turns negative, and ρ stays under 10."""

    def stored(found):
        rho = scale * np.exp(float(found[2]))
        return f"{found[1]} {np.log(rho) / np.log(base) if base else rho:.6E}"

    table, _ = read(re.sub(r"(RHO..) (\S+)", stored, text_of("modem_ln_rho.dat")))
    assert at(table, [1])[0] == pytest.approx(scale * 104.608, rel=1e-4)
    if base:
        rho = table.has("rho_xy")
        assert table.error[rho] / table.value[rho].real == pytest.approx(0.08 * np.log(base))


def test_small_phases_in_degrees_stay_where_the_resistivity_rises_with_period():
    table, _ = read("period,rho,phase\n1,10,2\n10,95,1.5\n100,900,3\n")
    assert table.value[table.has("phase_xy")].tolist() == [2, 1.5, 3]


def test_mare2dem_data_beside_responses_are_the_data_and_a_bare_template_is_refused():
    text = text_of("mare_forward.resp")
    measured = re.sub(r"0\.000000 0\.000000 (\S+)", lambda m: f"{float(m[1]) + 1} 0.1 {m[1]}", text)
    assert at(read(measured)[0], [1])[0] == pytest.approx(1046.08, rel=1e-4)
    table, notes = read(re.sub(r"(0\.000000 0\.000000) .*", r"\1", text))
    assert table is None
    assert "as in a template" in notes


@pytest.mark.parametrize("magnetic", [0, 1, 2])
def test_a_hybrid_station_of_mare2dem_is_named(magnetic):
    _, notes = read(mare2dem(Sounding()).replace("113 2 0 1", f"113 2 {magnetic} 1"))
    assert ("magnetic field of another receiver" in notes) == (magnetic == 2)


@pytest.mark.parametrize(
    ("name", "rho", "note"),
    [
        ("hz_copies_hy.edi", 100, "Hz is a copy of Hy"),
        ("tipper_placeholder.edi", 60, "placeholder of 1e-10"),
        ("zonge_extra_column.avg", 80, "column with no heading"),
        ("z_impossible_latitude.zss", 30, "latitude 640.25"),
        ("wsinv3dmt.data", 50, ""),
        ("femtic_observe.dat", 50, ""),
    ],
)
def test_half_spaces_with_no_tipper(name, rho, note):
    table, notes = case(name)
    curve = curves(table)["xy"]
    # The files have five digits or more.
    assert curve.rho_ohm_m == pytest.approx(rho, rel=1e-4)
    assert curve.phase_deg == pytest.approx(45, abs=0.01)
    assert not table.has("Tx", "Ty").any()
    assert note in " ".join(notes)


def test_an_impossible_position_is_left_out_with_a_warning(edi_text):
    (site,) = case("z_impossible_latitude.zss")[0].sites
    assert (site.latitude, site.longitude) == (None, None)
    survey = read_files([("a", edi_text.replace("-30:12:60.00", "139").encode())])
    assert survey.data.sites[0].latitude is None
    assert "not swapped" in next(filter(is_warning, survey.files[0].notes))


def test_a_zonge_column_with_no_heading_is_refused_if_the_others_have_slipped():
    table, notes = read(text_of("zonge_extra_column.avg").replace(" 2.00 ", " 2.00 7.0 "))
    assert table is None
    assert "Give each column a heading" in notes


def test_variances_of_the_two_parts():
    table, _ = case("parts_var.edi")
    assert table.error[table.has("Zxy")] / OHM == pytest.approx(4.7797, abs=1e-4)


def test_sites_are_not_named_after_their_survey():
    assert [site.name for site in case("survey_name_in_dataid")[0].sites] == ["P101", "P102"]
    paths = sorted((CASES / "survey_name_in_dataid").iterdir())
    renamed = read_files((f"{k}.edi", path.read_bytes()) for k, path in enumerate(paths))
    assert [site.name for site in renamed.data.sites] == ["P101", "P102"]


def test_two_spellings_of_an_accent_are_one_site():
    assert [site.name for site in case("name_nfd_once.csv")[0].sites] == ["Pe\u00f1a"]


def test_slipped_columns_earn_a_warning():
    (warning,) = filter(is_warning, case("modem_columns_slipped.dat")[1])
    assert "Zyx is in the fourth quadrant everywhere" in warning


def test_a_typed_table_needs_no_last_line_end():
    table, _ = case("no_final_newline.csv")
    assert (len(table), at(table, [10])[1]) == (6, [58])


def test_dc_soundings_side_by_side():
    table, _ = read(text_of("ves_side_by_side.csv") + "50,2,,300\n")
    assert table.value[table.site_name == "VES1"].tolist() == [310, 245, 130, 96]
    assert table.value[table.site_name == "VES2"].tolist() == [88, 102, 161, 240, 300]
    assert table.extra["ab2_m"].tolist() == [2, 5, 12, 30, 2, 5, 12, 30, 50]


def test_feet_and_ohm_feet():
    table, _ = case("ves_feet.csv")
    assert table.extra["ab2_m"] == pytest.approx([3.048, 6.096, 15.24])
    assert table.value == pytest.approx([121.92, 91.44, 106.68])
    table, _ = read("period,rho (ohm-ft),error,phase\n1,100,10,45\n")
    assert (table.value[0], table.error[0]) == pytest.approx((30.48, 3.048))


def test_headings_that_are_not_understood_are_listed():
    assert "'app_res_0_3', 'phase_0_3', 'app_res_1_2'" in case("numbered_channels.csv")[1][0]
    assert "'K' and 'Volts'" in read("AB/2,MN/2,K,Volts\n2,0.5,11.8,3\n")[1]


def test_equal_tables_are_two_sites_unless_one_is_named_as_a_copy():
    assert [site.name for site in case("positions_in_metres")[0].sites] == ["M1", "M2"]
    content = (CASES / "positions_in_metres/M1.csv").read_bytes()
    names = ["M1.csv", "M1 (2).csv", "M1 - Copy.csv", "old/M1.csv"]
    assert len(read_files((name, content) for name in names).data.sites) == 1


@pytest.mark.parametrize("name", ["wsinv3dmt.data", "femtic_observe.dat"])
def test_the_data_of_other_3d_programs(name):
    table, notes = case(name)
    assert [(site.x_m, site.y_m) for site in table.sites] == [(0, -1500), (0, 1500)]
    assert np.angle(table.value[table.has("Zyx")], deg=True) == pytest.approx(-135)
    assert table.error[table.period_s == 1] == pytest.approx(9.935e-4)
    assert not notes
    text = text_of(name)
    for end in range(len(text.rstrip())):
        cut, said = read(text[:end])
        assert cut is None or "cut short" in said, end


def test_wsinv3dmt_tippers_and_factors():
    blocks = {
        "DATA": "1 1 3 -4 -5 12 2 2 0.1 0.2 -0.3 0.4",
        "ERROR": "1 1 0.1 0.2 1 1 1 1 0.01 0.01 0.02 0.02",
        "ERMAP": "999 999 10 10 1 1 1 1 1 1 1 1",
    }
    text = "1 1 12\nStation_Location: N-S\n250\nStation_Location: E-W\n-40\n"
    table, _ = read(text + "".join(f"{key}_Period: 0.5\n{row}\n" for key, row in blocks.items()))
    assert table.component.tolist() == ["Zxy", "Zyx", "Zyy", "Tx", "Ty"]
    assert table.value.tolist() == [3 + 4j, -5 - 12j, 2 - 2j, 0.1 - 0.2j, -0.3 - 0.4j]
    assert table.error.tolist() == [2, 1, 1, 0.01, 0.02]
    head = text.replace("1 1 12", "1 1 4") + "DATA_Period: 0.5\n"
    assert read(head + "3 -4 -5 12\n")[0].component.tolist() == ["Zxy", "Zyx"]
    assert "may be a tipper" in read(head + "0.1 0.1 0.2 0.1\n")[1]


@pytest.mark.parametrize("flags", ["", "0 ", "0 1 "])
def test_femtic_curves_and_tipper_of_one_place_are_one_site(flags):
    table, notes = read(
        f"APP_RES_AND_PHS 1\n7 1007 {flags}0.25 -2\n1\n"
        "2.0 1 0 80 -50 20 140 1 0 -1 -1 8 2 -1 3 -1 -1\n"
        "PT 1\n9 9 0 0\n1\n2.0 1 0 0 1 1 1 1 1\n"
        "VTF 1\n1007 1007 0.25 -2\n1\n2.0 0.1 0.2 -0.3 0.4 0.01 0.02 0.03 0.03\nEND\n"
    )
    assert [(site.name, site.x_m, site.y_m) for site in table.sites] == [("7", 250, -2000)]
    assert dict(zip(table.component, zip(table.value, table.error, strict=True), strict=True)) == {
        "rho_xy": (80, 8),
        "phase_xy": (50, 2),
        "phase_yx": (-140, 3),
        "Tx": (0.1 - 0.2j, 0.02),
        "Ty": (-0.3 - 0.4j, 0.03),
    }
    assert set(table.period_s) == {0.5}
    assert "Left out the section PT" in notes


def test_modem_azimuths_count_from_the_headers_angle():
    turned, north = (case(f"modem_output/{name}.dat")[0] for name in ("turned_30", "north"))
    assert set(turned.rotation_deg) == {30}
    # Seven digits, less what cancels in the small elements.
    np.testing.assert_allclose(rotate(turned, 0)[0].value, north.value, rtol=1e-4, atol=1e-7)


def test_modems_turned_data_are_fitted_in_the_axes_of_their_positions():
    turned, north = (case(f"modem_output/{name}.dat")[0] for name in ("turned_30", "north"))
    for table in (turned, unpack_table(pack_table(turned))):
        line = build_profile(table).data
        assert set(line.rotation_deg) == {0}
        np.testing.assert_allclose(
            line.value, build_profile(north).data.value, rtol=1e-4, atol=1e-7
        )


@pytest.mark.parametrize(
    ("name", "more"),
    [("a.csv", ()), ("a.zip", ("--to", "edi")), ("a.dat", ("--to", "modem"))],
)
def test_modems_turned_data_are_written_in_the_axes_of_their_positions(name, more, tmp_path):
    turned, north = CASES / "modem_output/turned_30.dat", case("modem_output/north.dat")[0]
    assert main(["convert", str(turned), "-o", str(tmp_path / name), *more]) == 0
    saved = tellurix.save(tellurix.read(turned), tmp_path / "py" / name, *more[1:])
    for written in map(tellurix.read, (tmp_path / name, saved)):
        assert set(written.rotation_deg) == {0}
        for part in ("Zxx", "Zxy", "Zyx"):
            ours, theirs = (each.value[each.has(part)] for each in (written, north))
            np.testing.assert_allclose(np.sort(abs(ours)), np.sort(abs(theirs)), 1e-4, 1e-7)


def test_a_response_at_modems_turned_data_is_in_their_rotation():
    mesh = padded_mesh(np.arange(-2e3, 2001, 500), np.arange(0, 2001, 250.0), 1e5)
    model = painted(Model.uniform(mesh, 100), (0, 2000, 0, 1000), 5)
    turned, north = (
        tellurix.forward(model, CASES / f"modem_output/{name}.dat")
        for name in ("turned_30", "north")
    )
    assert set(turned.rotation_deg) == {30}
    np.testing.assert_allclose(rotate(turned, 0)[0].value, north.value, atol=1e-9)


def test_modem_blocks_may_name_their_source(same_rows):
    same_rows(case("modem_output/plus_mt.dat")[0], case("modem_output/north.dat")[0])


def test_modems_2d_tipper_has_the_other_sign():
    table, _ = case("modem_output/tipper_2d.dat")
    row = table.has("Ty") & (table.site_name == "S0") & (table.period_s == 1)
    assert table.value[row] == pytest.approx(-0.1959 - 0.0385j, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "impedances", "part"),
    [("rho_phase", "north", "xy"), ("rho_phase_2d", "tipper_2d", "yx")],
)
def test_modems_resistivities_and_phases_are_those_of_its_impedances(name, impedances, part):
    ours, theirs = (case(f"modem_output/{each}.dat")[0] for each in (name, impedances))
    # Separate runs of an iterative solver.
    np.testing.assert_allclose(at(ours, [0.1, 1], part), at(theirs, [0.1, 1], part), rtol=1e-4)
