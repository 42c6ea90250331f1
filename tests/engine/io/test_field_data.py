"""Real files against the values published with them, to the tolerances stated there."""

import json
import re

import numpy as np
import pytest

from tellurix_engine.data.processing.floors import apply_floors
from tellurix_engine.data.processing.modes import select_modes
from tellurix_engine.data.processing.profile import build_profile
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.io.survey import read_files, read_paths
from tellurix_engine.io.tables.long import write_table
from tests.engine.io.format_samples import OHM

FORMATS = {
    "edi": "EDI",
    "emtf_xml": "EMTF XML",
    "emtf_z": "EMTF Z",
    "j": "Jones J",
    "zonge_avg": "Zonge avg",
    "modem_data": "ModEM",
    "occam2d_data": "Occam2D",
    "mare2dem": "MARE2DEM data",
}


@pytest.fixture(scope="module")
def expected(outside):
    return dict(json.loads((outside / "data/formats/expected.json").read_text("utf-8"))["files"])


@pytest.mark.parametrize("kind", FORMATS)
def test_every_listed_file_reads_to_its_values(outside, expected, kind):
    assert {truth["format"] for truth in expected.values()} == FORMATS.keys()
    for name, truth in expected.items():
        if truth["format"] == kind:
            print(name)  # Shown if it fails.
            survey = read_paths([outside / "data/formats" / name])
            assert survey.files[0].format == FORMATS[kind]
            assert len(survey.data.sites) == truth.get("n_stations", 1)
            first = survey.data.select(survey.data.site == 0)
            check_site(first, truth)
            folded = kind == "occam2d_data" or first.has("phase_yx").any()
            check_values(first, truth["at"], folded, kind.startswith("emtf"))


def check_site(table, truth):
    (site,) = table.sites
    assert (site.name, site.elevation_m) == (truth["station"], truth["elevation_m"])
    position = [truth["latitude"], truth["longitude"]]
    if truth.get("position_is_placeholder"):
        position = [None, None]
    assert [site.latitude, site.longitude] == pytest.approx(position, abs=1e-5)
    assert [site.x_m, site.y_m, site.z_m] == truth.get("x_y_z_m", [site.x_m, site.y_m, 0])
    assert len(np.unique(table.period_s)) == truth["n_periods"]
    ends = [truth["period_min_s"], truth["period_max_s"]]
    assert table.period_s[[0, -1]] == pytest.approx(ends, rel=1e-3)
    assert table.has("Zxy", "rho_xy").sum() == truth["n_periods_with_xy"]
    assert table.has("Ty").sum() == truth["n_periods_with_tipper"]


def check_values(table, at, folded, is_emtf):
    """A file of resistivities and phases is listed as stored: `folded`, with yx like xy."""
    rows = table.select(np.isclose(table.period_s, at["period_s"], rtol=1e-3, atol=0))
    assert set(rows.rotation_deg) == {at["rotation_deg"]}
    found = dict(zip(rows.component, rows.value, strict=True))
    for part in ("xy", "yx") if at["rho_xy"] else ():
        if (z := found.get(f"Z{part}")) is None:
            rho, phase = found[f"rho_{part}"].real, found[f"phase_{part}"].real
        else:
            rho, phase = 0.2 * at["period_s"] * abs(z / OHM) ** 2, np.angle(z, deg=True)
        assert rho == pytest.approx(at[f"rho_{part}"], rel=1e-3)
        assert phase + 180 * (folded and part == "yx") == pytest.approx(
            at[f"phase_{part}"], abs=0.05
        )
    if at["z_xy_std"]:
        # The list has √VAR, and EMTF's VAR is shared by the real and the imaginary part.
        deviation = at["z_xy_std"] / np.sqrt(2 if is_emtf else 1)
        assert rows.error[rows.has("Zxy")] / OHM == pytest.approx([deviation], rel=1e-3)
    tipper = [complex(*parts) for parts in (at["tipper"] or {}).values()]
    assert rows.value[rows.has("Tx", "Ty")] == pytest.approx(tipper, abs=1e-4)


def test_spectra_give_the_impedances_that_another_program_found(outside):
    ours, theirs = (
        read_paths([outside / f"data/formats/edi/{name}.edi"]).data
        for name in ("phoenix_spectra_remote_e", "winglink")
    )
    # Six digits in the spectra, and some cancellation in the small elements.
    assert ours.value == pytest.approx(theirs.value, rel=1e-4)


def test_an_unsorted_file_keeps_its_tipper_with_its_impedances(outside):
    (path,) = (outside / "data/profiles/kap03").rglob("kap109.edi")
    blocks = re.findall(r">(FREQ|ZXYR|TYR)\S* .*\n([^>]*)", path.read_text())
    stored = np.array([numbers.split() for _, numbers in blocks], dtype=float).T
    table = read_paths([path]).data
    rows = stored[(stored[:, 0] != 999) & (abs(stored) < 1e30).all(axis=1)]
    assert len(set(np.sign(np.diff(rows[:, 0])))) == 2
    for frequency, z, t in rows:
        found = table.value[(table.period_s == 1 / frequency) & table.has("Zxy", "Ty")]
        assert found.real == pytest.approx([z * OHM, t], rel=1e-12)


def test_mixed_rotations_are_each_honoured(outside):
    data = read_paths([outside / "data/profiles/kap03"]).data
    assert len(set(data.site[data.rotation_deg == -20])) == 3
    north, stored = (t.select(t.site_name == "kap130") for t in (rotate(data, 0)[0], data))
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    turn = np.array([[cos, sin], [-sin, cos]])
    expected = turn @ stored.value[:4].reshape(2, 2) @ turn.T
    assert north.value[:4] == pytest.approx(expected.ravel(), rel=1e-12)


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
    is_oblique_or_wide = name.endswith(("east_tennant", "capricorn"))
    assert bool(profile.warnings) == is_oblique_or_wide
    assert (profile.strike_source == "array") == name.startswith("arrays")
    fitted = apply_floors(select_modes(profile.data, ["TE", "TM", "det"])[0], 0.05, 0.02)
    assert (fitted.error >= 0.05 * abs(fitted.value)).all()

    again = build_profile(read_files([("t", write_table(profile.data).encode())]).data)
    assert again.data.sites == profile.data.sites
    assert again.data.value.tolist() == profile.data.value.tolist()


def test_paralana_is_nearly_layered_and_keeps_its_length(outside):
    profile = build_profile(read_paths([outside / "data/profiles/paralana"]).data)
    assert profile.projected_length_m > 0.98 * profile.length_m  # A strike within 11° of across it.


def test_a_tipper_in_a_filler_row_is_not_data(outside):
    data = read_paths([outside / "data/profiles/kap03"]).data
    assert data.period_s.min() > 11  # The survey's shortest period; the fillers are at 999 Hz.
