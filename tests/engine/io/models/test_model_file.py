"""Model files: the round trip, and a message for each way of being wrong."""

import json

import numpy as np
import pytest

from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.model_file import model_to_json, read_model

GOOD = {"y_edges_m": [0, 1, 2], "z_edges_m": [0, 5, 9], "resistivity_ohm_m": [[None, 2], [3, 4]]}
PLACE = {"latitude": -30, "longitude": 139, "strike_deg": 10}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.mark.parametrize("frame", [None, Frame(-30.1, 139.7, 12.5, 1 / 3)])
def test_round_trip_is_exact(path, frame):
    model = Model(Mesh([-1 / 3, 0.1, 1e6], [-7, 0, np.pi]), [[np.nan, 1e-6], [1 / 7, 1e12]], frame)
    path.write_text(model_to_json(model))
    assert json.loads(path.read_text())["resistivity_ohm_m"][0][0] is None
    for found in (read_model(str(path)), read_model(path.parent)):
        np.testing.assert_array_equal(found.resistivity_ohm_m, model.resistivity_ohm_m)
        np.testing.assert_array_equal(found.mesh.y_edges_m, model.mesh.y_edges_m)
        np.testing.assert_array_equal(found.mesh.z_edges_m, model.mesh.z_edges_m)
        assert found.frame == frame


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_file_from_an_editor_or_from_numpy(path, encoding):
    content = GOOD | {"note": "Müller", "resistivity_ohm_m": [[np.nan, 2], [3, 4]]}
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False), encoding, newline="\r\n")
    np.testing.assert_array_equal(read_model(path).resistivity_ohm_m, [[np.nan, 2], [3, 4]])


def changed(**changes):
    return json.dumps(GOOD | changes)


BAD = [
    ("", "not valid JSON"),
    (changed()[:-9], "line 1, column"),
    ("[1, 2]", "one JSON object"),
    ("{}", "y_edges_m is missing"),
    (changed(format_version=2), "Upgrade"),
    (changed(format_version="1"), "whole number"),
    (changed(format_version=0), "whole number"),
    (changed(thickness_m=[1]), "one resistivity more"),
    (changed(x_edges_m=[0, 1]), r"\[z\]\[y\]\[x\]"),
    (changed(angles_deg=[]), "needs resistivity_ohm_m as three grids"),
    (changed(y_edges_m=5), "y_edges_m must be a list"),
    (changed(y_edges_m=[0, None, 2]), "y_edges_m must be a list"),
    (changed(y_edges_m=[0, 1, 10**400]), "y_edges_m has a number that is too large"),
    (changed(z_edges_m=[0, -5, -9]), "z_edges_m must rise"),
    (changed(z_edges_m="0 5 9"), "z_edges_m must be a list"),
    (changed(z_edges_m=[0, "5", 9]), 'z_edges_m has "5" at entry 2'),
    (changed(resistivity_ohm_m=[[1, 2], [3]]), "row 2 has 1 and row 1 has 2"),
    (changed(resistivity_ohm_m=[[1, 2], 3]), "has 3 at row 2"),
    (changed(resistivity_ohm_m=[1, 2, 3, 4]), r"as \[z\]\[y\]"),
    (changed(resistivity_ohm_m=[[[1, 2], [3, 4]]] * 3), "row 1, column 1"),
    (changed(resistivity_ohm_m=[[1, 2], [True, 4]]), "true at row 2, column 1"),
    (changed(resistivity_ohm_m=[[1, "1.000"], [3, 4]]), '"1.000" at row 1, column 2'),
    (changed(resistivity_ohm_m=[[1, 2], [3, -1]]), "-1 in row 2, column 2"),
    (changed(resistivity_ohm_m=[[1, 2], [3, None]]), "air"),
    (changed(place=[1, 2]), "place must"),
    (changed(place={"latitude": 1}), "place must"),
    (changed(place=PLACE | {"latitude": 139}), "place must"),
    (changed(place=PLACE | {"strike_deg": np.nan}), "place must"),
]


@pytest.mark.parametrize(("text", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_file_is_named_with_its_fault(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        read_model(path)
    assert str(caught.value).startswith(f"{path}: ")


def test_missing_file(path):
    with pytest.raises(InputError, match=r"model\.json: cannot be read"):
        read_model(path.parent)
