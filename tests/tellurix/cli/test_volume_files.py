"""A 3-D result through the commands that take it away and bring it back."""

import json

import numpy as np
import pytest

import tellurix
from tests.tellurix.cli.test_main import run
from tests.volumes import result_of


def test_a_volume_is_exported_and_imported_with_the_same_misfit(tmp_path):
    result, folder = result_of("focusing"), tmp_path / "result"
    tellurix.save(result, folder)
    for name in ("model.nc", "model.vtk"):
        run("export", folder, "-o", tmp_path / name)
        back = tellurix.read_model(tmp_path / name)
        assert back.is_volume
        np.testing.assert_array_equal(back.resistivity_ohm_m, result.model.resistivity_ohm_m)
    run("import", folder, "-o", tmp_path / "again", "--set", "basis=constant")
    summary = json.loads((tmp_path / "again" / "summary.json").read_text())
    assert summary["rms"] == pytest.approx(result.rms, rel=1e-4)

    for name in ("model.rho", "model.dat"):
        assert (
            "with a background cannot be written"
            in run("export", folder, "-o", tmp_path / name, code=2).err
        )
    refusal = run("compare", folder, tmp_path / "again", "-o", tmp_path / "both", code=2)
    assert "on the Compare page" in refusal.err
