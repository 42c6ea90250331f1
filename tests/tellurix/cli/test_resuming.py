"""A 3-D inversion that is killed and resumed, or finished and continued."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix.api.checkpoints import CheckpointFile
from tellurix.cli.main import main
from tellurix_engine.results.likeness import same_model
from tellurix_engine.runs.continuing import same_level
from tellurix_engine.runs.request import execute
from tests.arrays import COARSE, array
from tests.servers import wait_for


@pytest.mark.long
def test_the_same_command_resumes_after_a_kill(tmp_path, capsys):
    data, output = tellurix.save(array(), tmp_path / "array.csv"), tmp_path / "result"
    settings = COARSE | {"max_iterations": 3, "target_rms": 0.1}
    command = ["invert", str(data), "-o", str(output)]
    command += [f"--set={name}={json.dumps(value)}" for name, value in settings.items()]
    with subprocess.Popen([sys.executable, "-m", "tellurix", *command, "--quiet"]) as process:
        try:
            wait_for((output / ".tellurix-checkpoint").exists, "a checkpoint")
        finally:
            process.kill()
    assert main(command) == 0
    assert "Resuming after iteration" in capsys.readouterr().err
    history = json.loads((output / "summary.json").read_text())["history"]
    assert [entry["iteration"] for entry in history] == [0, 1, 2, 3]
    assert history[-1]["rms"] < history[1]["rms"]
    assert not list(output.glob(".*"))


@pytest.mark.long
def test_only_the_same_call_resumes(tmp_path, monkeypatch):
    path, write = tmp_path / "state", CheckpointFile.write

    def invert(data, **more):
        settings = COARSE | {"max_iterations": 1} | more
        result = tellurix.invert(data, checkpoint=path, progress=False, **settings)
        assert not path.exists()
        return "resumed" in " ".join(result.notes)

    def interrupt(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(CheckpointFile, "write", interrupt)
        with pytest.raises(KeyboardInterrupt):
            invert(array())
    kept = path.read_bytes()
    assert invert(array())
    other = replace(array(), value=1.01 * array().value)
    for content, data, more in [
        (kept, other, {}),
        (kept, array(), {"lateral_smoothing": 2}),
        (kept[:-100], array(), {}),
    ]:
        path.write_bytes(content)
        assert not invert(data, **more)


def test_another_file_is_not_replaced(tmp_path):
    (path := tmp_path / "notes.txt").write_text("Mine")
    for given, refusal in [(path, "is not a checkpoint"), (tmp_path, "cannot hold a checkpoint")]:
        with pytest.raises(tellurix.InputError, match=refusal):
            tellurix.invert(tellurix.example(), checkpoint=given)
    assert path.read_text() == "Mine"


def on_hills(data):
    """Put the sites on the globe, askew to north, and at different heights."""
    sites = [
        replace(
            site,
            x_m=None,
            y_m=None,
            latitude=40 + (1.7 * site.x_m - 0.5 * site.y_m) / 111e3,
            longitude=-118 + (site.x_m + 0.9 * site.y_m) / 85e3,
            elevation_m=1000.0 + 130 * number,
        )
        for number, site in enumerate(data.sites)
    ]
    return replace(data, sites=tuple(sites))


@pytest.mark.long
@pytest.mark.parametrize("has_reference", [False, True])
def test_a_continued_run_starts_where_the_last_ended(tmp_path, has_reference):
    data, quick = on_hills(array()), {"check_mesh": False, "progress": False}
    settings = COARSE | quick | {"error_floor": 0.07, "relief": "follow", "lateral_smoothing": 2}
    settings |= {"max_period_s": 20, "max_iterations": 1}
    reference = None
    if has_reference:
        flat = tellurix.invert(data, **settings | {"max_iterations": 0}).model
        reference = replace(flat, resistivity_ohm_m=3 * flat.resistivity_ohm_m)
    first = tellurix.invert(data, reference=reference, **settings)
    assert np.ptp([site.z_m for site in first.observed.sites]) > 0
    folder = tellurix.save(first, tmp_path / "first")
    continued = [
        tellurix.invert(data, start=start, max_iterations=0, **quick) for start in (first, folder)
    ]
    assert all(each.observed.sites == first.observed.sites for each in continued)
    # What a worker is given after the Run page's link.
    as_queued = first.settings | same_level(first.summary) | {"max_iterations": 0}
    dataset = tellurix.profile(data, max_period_s=20).data
    continued.append(execute("occam", dataset, as_queued, first.model, reference))
    for each in continued:
        assert each.model.frame == first.model.frame
        assert same_model(each.model, first.model)
        np.testing.assert_array_equal(each.observed.error, first.observed.error)
        assert each.summary["roughness"] == pytest.approx(first.summary["roughness"], rel=1e-5)
        # The fields are solved to 0.1%, which is a fiftieth of an error.
        assert each.rms == pytest.approx(first.rms, abs=0.02)
