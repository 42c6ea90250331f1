"""Real files against the values published with them, to the tolerances stated there."""

import json

import numpy as np
import pytest

from engine.data.curves import curves
from engine.data.floors import apply_floors, select_modes
from engine.data.formats import read_files, read_paths, write_table
from engine.data.profile import build_profile

IMPEDANCE_FILES = """ansir_long_period birrp_zero_tipper cgg empower_cp1252 empower_utf8 emtf_fcu
jones_zrot_minus20 lemi metronix mtpy_old_zrot_first mtpy_zrot347_empty no_errors_no_position
winglink zonge_winglink_empty"""


@pytest.fixture(scope="module")
def expected(outside):
    return dict(json.loads((outside / "data/formats/expected.json").read_text("utf-8"))["files"])


@pytest.mark.parametrize("name", IMPEDANCE_FILES.split())
def test_impedance_edi(outside, expected, name):
    truth = expected[f"edi/{name}.edi"]
    table = read_paths([outside / f"data/formats/edi/{name}.edi"]).data
    (site,) = table.sites
    assert (site.name, site.elevation_m) == (truth["station"], truth["elevation_m"])
    position = [truth["latitude"], truth["longitude"]]
    if truth.get("position_is_placeholder"):
        position = [None, None]
    assert [site.latitude, site.longitude] == pytest.approx(position, abs=1e-5)
    assert len(np.unique(table.period_s)) == truth["n_periods"]
    ends = [truth["period_min_s"], truth["period_max_s"]]
    assert table.period_s[[0, -1]] == pytest.approx(ends, rel=1e-3)
    assert table.has("Zxy").sum() == truth["n_periods_with_xy"]
    assert table.has("Ty").sum() == truth["n_periods_with_tipper"]

    at = truth["at"]
    rows = table.select(np.isclose(table.period_s, at["period_s"], rtol=1e-3, atol=0))
    assert set(rows.rotation_deg) == {at["rotation_deg"]}
    for part, fold in (("xy", 0), ("yx", 180)):
        curve = curves(rows)[part]
        assert curve.rho_ohm_m == pytest.approx([at[f"rho_{part}"]], rel=1e-3)
        assert curve.phase_deg == pytest.approx([at[f"phase_{part}"] + fold], abs=0.05)
    deviation = rows.error[rows.has("Zxy")] / (4e-4 * np.pi)
    assert deviation == pytest.approx([at["z_xy_std"] or np.nan], rel=1e-3, nan_ok=True)
    tipper = [complex(*parts) for parts in (at["tipper"] or {}).values()]
    assert rows.value[rows.has("Tx", "Ty")] == pytest.approx(tipper, abs=1e-4)


def test_model_files_say_what_they_are(outside):
    listed = json.loads((outside / "data/formats/expected.json").read_text("utf-8"))["models"]
    for name, truth in listed.items():
        (report,) = read_paths([outside / "data/formats" / name]).files
        program, kind = truth["format"].split("_")[:2]
        assert report.status == "skipped"
        assert f"{program} {kind}" in report.notes[0].lower()
        assert "--model" in report.notes[0]


@pytest.mark.parametrize(
    ("name", "sites", "length_km", "azimuth"),
    [
        ("profiles/paralana", 15, 14, 101),
        ("profiles/east_tennant", 23, 79, 126),
        ("profiles/kap03", 26, 1444, 40),
        ("profiles/capricorn", 25, 392, None),
        ("profiles/coprod2", 20, 231, None),
        ("arrays/gabbs_valley", 59, 65, None),
    ],
)
def test_surveys(outside, name, sites, length_km, azimuth):
    survey = read_paths([outside / "data" / name])
    assert sorted(file.status for file in survey.files)[-2:] == ["read", "skipped"]
    assert "failed" not in {file.status for file in survey.files}
    profile = build_profile(survey.data)
    assert len(profile.data.sites) == sites
    # The published figures are rounded to a kilometre and a degree, on a sphere (0.5%).
    assert profile.length_m / 1e3 == pytest.approx(length_km, rel=0.005, abs=0.5)
    if azimuth:
        assert profile.line_azimuth_deg == pytest.approx(azimuth, abs=0.5)
    assert bool(profile.warnings) == name.endswith(("capricorn", "gabbs_valley"))
    fitted = apply_floors(select_modes(profile.data, ["TE", "TM", "det"])[0], 0.05, 0.02)
    assert (fitted.error >= 0.05 * abs(fitted.value)).all()

    again = build_profile(read_files([("t", write_table(profile.data).encode())]).data)
    assert again.data.sites == profile.data.sites
    assert again.data.value.tolist() == profile.data.value.tolist()


def test_paralana_is_nearly_layered_and_keeps_its_length(outside):
    profile = build_profile(read_paths([outside / "data/profiles/paralana"]).data)
    assert profile.strike_source == "line"
    assert profile.projected_length_m == pytest.approx(profile.length_m)


def test_a_tipper_in_a_filler_row_is_not_data(outside):
    data = read_paths([outside / "data/profiles/kap03"]).data
    assert data.period_s.min() > 11  # The survey's shortest period; the fillers are at 999 Hz.
