import numpy as np

import tellurix
from tellurix_engine.results.likeness import same_model


def volume(background_ohm_m):
    edges, layers = np.array([0.0, 100, 200]), tellurix.Model.layered([], [background_ohm_m])
    even = tellurix.VolumeModel.of_background(edges, edges, edges, layers)
    return even.with_box([0, 200, 0, 200, 0, 200], 10 / 3)


def test_a_volume_is_the_same_when_read_back_but_not_in_another_background(tmp_path):
    read_back = tellurix.read_model(tellurix.save(volume(100.0), tmp_path / "model.json"))
    assert same_model(volume(100.0), read_back)
    assert not same_model(volume(30.0), read_back)
