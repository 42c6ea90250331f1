"""Appraisals asked for with data alone: two design a mesh, and the rest say what is missing."""

import pytest

import tellurix
from tellurix.cli import main as cli
from tellurix_engine.errors import InputError
from tellurix_engine.runs.request import prepare
from tests.engine.inversion.surveys import half_space

DATA, BODY = half_space([0, 2000, 4000, 6000], 100), [1500, 4500, 500, 2000]
NEEDED = {
    "feature": {"region": BODY},
    "bounds": {"region": BODY},
    "trial": {"edits": [{"op": "paint", "region": BODY}]},
    **{name: {} for name in ("depth", "ensemble", "resolution", "spectrum")},
}


@pytest.mark.parametrize("method", NEEDED)
def test_the_model_is_asked_for(method, tmp_path, capsys):
    with pytest.raises(InputError, match="Give the model to appraise"):
        prepare(method, DATA, NEEDED[method])
    with pytest.raises(InputError, match="Give the model to appraise"):
        tellurix.appraise(method, DATA, **NEEDED[method])
    data, out = tellurix.save(DATA, tmp_path / "data.csv"), tmp_path / "out"
    assert cli.main(["appraise", method, str(data), "-o", str(out)]) == 2
    assert "--model" in capsys.readouterr().err
    assert not out.exists()


def test_recovery_and_design_take_a_half_space_on_a_designed_mesh():
    own = {"edits": [{"op": "paint", "region": BODY, "resistivity": 10}], "progress": False}
    own |= {"cells_between_sites": 2, "layer_growth": 1.4}
    recovered = tellurix.appraise("recovery", DATA, **own)
    designed = tellurix.appraise("design", DATA, region=BODY, new_sites=0, **own)
    for found in (recovered, designed):
        assert found.model.resistivity_ohm_m == pytest.approx(100, rel=0.1)  # The data's noise.
    assert recovered.summary["recovered_share"] > 0.5
    assert designed.summary["resolved"] > 0.5
