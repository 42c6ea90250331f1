"""The wheel holds the whole product, and runs from anywhere without writing beside its code."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from db.catalogue import Catalogue
from tests.servers import Server
from webapp.pages.home import queue_example


@pytest.mark.long
def test_the_wheel_serves_and_inverts_the_example_on_a_first_start(tmp_path):
    builder = WheelBuilder(str(Path(__file__).parents[1]))
    (wheel,) = builder.build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    installed = set(site.rglob("*"))
    env = os.environ | {
        "PYTHONPATH": str(site),
        "PYTHONDONTWRITEBYTECODE": "1",
        "TELLURIX_CACHE_DIR": str(tmp_path / "cache"),
    }
    env.pop("NUMBA_CACHE_DIR", None)
    where = [sys.executable, "-c", "import webapp; print(webapp.__file__)"]
    assert subprocess.check_output(where, cwd=tmp_path, env=env, text=True).startswith(str(site))

    with Server(tmp_path, "--workers", "1", env=env) as server:
        for path in ("", "data", "assets/parts.css"):
            assert server.request(path)[0] == 200
        with Catalogue(server.database) as catalogue:
            assert server.ended(queue_example(catalogue))["summary"]["converged"]
        assert server.log.count("first start only") == 1
    assert list((tmp_path / "cache").rglob("*.nbi"))
    assert set(site.rglob("*")) == installed
