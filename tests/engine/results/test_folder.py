"""The result folder, its figures, and the misfit that they break down."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.figures import figures
from tellurix_engine.results.folder import read_settings, write_file
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import block_survey, half_space


def only_phases():
    data = half_space([0, 1000], 30)
    data = data.select(data.has("Zxy"))
    return replace(data, component=np.full(len(data), "phase_xy"), value=0 * data.value + 60)


def one_odd_name():
    data = half_space([0], 30)
    return replace(data, sites=(replace(data.sites[0], name="$\\bad{ 測点$"),))


@pytest.mark.parametrize(
    ("survey", "modes"),
    [
        (block_survey, ["tipper"]),
        (block_survey, ["full", "det", "tipper"]),
        (only_phases, ["TE"]),
        (one_odd_name, ["TE", "TM"]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_figures_are_drawn_for_any_data(survey, modes):
    result = execute("occam", survey(), {"modes": modes, "max_iterations": 0})
    drawn = dict(figures(result))
    sheets = set() if result.model.is_layered else {"pseudosections.png", "curves.png"}
    assert set(drawn) == {"model.png", "fit.png", *sheets}
    for png in drawn.values():
        assert imread(io.BytesIO(png)).std() > 0.02, "the picture is blank"


def test_misfit_by_mode_site_and_period():
    observed = block_survey()
    observed = observed.select(observed.has("Zxy") | (observed.has("Ty") & (observed.site > 0)))
    errors_off = observed.site + 1
    predicted = replace(observed, value=observed.value + (1 - 1j) * errors_off * observed.error)
    found = misfit_by_mode(observed, predicted)
    assert set(found) == {"TE", "tipper"}
    assert found["TE"].rms == pytest.approx(np.sqrt(np.mean(np.arange(1, 8) ** 2)))
    np.testing.assert_allclose(found["tipper"].by_site, [np.nan, 2, 3, 4, 5, 6, 7])
    np.testing.assert_allclose(found["TE"].by_point, found["TE"].site + 1)


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    write_file(tmp_path / "file", b"kept")
    with pytest.raises(InputError, match="below: cannot be written"):
        write_file(tmp_path / "file" / "below", b"")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"kept"]


def test_a_plain_object_of_settings_is_read(tmp_path):
    (tmp_path / "settings.json").write_text('{"target_rms": 2}')
    saved = read_settings(tmp_path)
    assert (saved.method, saved.settings, saved.files) == (None, {"target_rms": 2}, {})


@pytest.mark.parametrize(
    ("content", "words"), [({"format_version": 99}, "newer"), ({"files": [1]}, "not as Tellurix")]
)
def test_settings_that_cannot_be_used(tmp_path, content, words):
    (tmp_path / "settings.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=words):
        read_settings(tmp_path)
