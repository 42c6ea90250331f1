"""Small inputs and results for the tests of the catalogue and the workers."""

import numpy as np

from tellurix_engine.core.method import Result, Step
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model

BOX = {"region": [0, 1000, 100, 500], "resistivity": 100}


def table_file():
    """Three sites on a line over a half-space, as a data table."""
    lines = ["site,x_m,y_m,z_m,period_s,component,real,imag,error"]
    for number, site in enumerate(["A", "Bø", "C"]):
        for period in (0.1, 1.0, 10.0):
            z = 0.02 / period**0.5
            lines.append(f"{site},0,{1000 * number},0,{period},Zxy,{z},{z},{z / 1000}")
            lines.append(f"{site},0,{1000 * number},0,{period},Zyx,{-z},{-z},{z / 1000}")
    return "line.csv", "\n".join(lines).encode()


def add_dataset(catalogue, name="Line 1", project="Default"):
    survey = catalogue.surveys.add("Survey", [table_file()], project)
    return catalogue.datasets.freeze(survey.id, name, ProfileSettings(), 0.07, 0.03)


def model(resistivity=100.0, frame=None):
    mesh = Mesh(np.array([-1e3, 0, 1e3, 3e3]), np.array([-50.0, 0, 200, 900]))
    values = np.full(mesh.shape, resistivity)
    values[0, 0] = np.nan
    return Model(mesh, values, frame)


def step(iteration, rms=2.0):
    return Step(iteration, rms, model(10.0 + iteration), {"roughness": 0.5 * iteration})


def result(data, rms=1.0, **changes):
    parts = {
        "method": "occam",
        "settings": {"target_rms": 1.0, "prepare": "auto", "residuals": "log"},
        "observed": data,
        "summary": {"rms": rms, "sentence": "It fits."},
        "models": {"model": model()},
        "predictions": {"model": data.to_reals()},
    }
    return Result(**parts | changes)


def finished_run(catalogue, dataset, rms=1.0, name=None):
    run = catalogue.runs.submit(dataset.id, "occam", {}, name)
    ticket = catalogue.queue.claim()
    assert ticket.run_id == run.id
    assert catalogue.queue.finish(ticket, result(catalogue.datasets.data(dataset.id), rms))
    return catalogue.runs.get(run.id)


def assert_same_table(found, expected):
    assert (found.sites, found.frame) == (expected.sites, expected.frame)
    for column in ("site", "period_s", "component", "value", "error", "rotation_deg"):
        np.testing.assert_array_equal(
            getattr(found, column), getattr(expected, column), strict=True
        )


def assert_same_model(found, expected):
    assert found.frame == expected.frame
    np.testing.assert_array_equal(found.mesh.y_edges_m, expected.mesh.y_edges_m)
    np.testing.assert_array_equal(found.mesh.z_edges_m, expected.mesh.z_edges_m)
    np.testing.assert_array_equal(found.resistivity_ohm_m, expected.resistivity_ohm_m)
