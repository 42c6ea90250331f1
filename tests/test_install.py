"""Tellurix installs into an empty environment, and works there, away from the checkout.

pip does the installing, so the packages come from whichever index it is set up to use.
"""

import json
import os
import re
import subprocess
import sys
import tarfile
import venv
import zipfile
from io import BytesIO
from pathlib import Path

import pytest
from hatchling.builders.sdist import SdistBuilder

from tellurix_engine.examples.profile import example_files
from tests.project import PROJECT, ROOT, SOURCES, lowest_versions
from tests.servers import Server

pytestmark = pytest.mark.long

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
EXTRAS = ("postgresql", "cluster")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the working tree as it is now, committed or not."""
    folder = tmp_path_factory.mktemp("git") / "tellurix.git"
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    env |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    git = ("git", "-c", "user.name=Tests", "-c", "user.email=", f"--git-dir={folder}")
    run(*git, "init", "--bare", env=env)
    run(*git, f"--work-tree={ROOT}", "add", "--all", cwd=ROOT, env=env)
    run(*git, f"--work-tree={ROOT}", "commit", "--message=The working tree", env=env)
    return folder


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    (built,) = SdistBuilder(str(ROOT)).build(directory=str(tmp_path_factory.mktemp("sdist")))
    return built


@pytest.fixture(scope="module")
def wheel(sdist, tmp_path_factory):
    """A wheel built from the source distribution, so that both are tried."""
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, sdist, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


class Installation:
    """An environment that holds only what `pip install` with these arguments brings."""

    def __init__(self, folder, *arguments):
        self.folder, self.prefix = folder, folder / "environment"
        hidden = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "NUMBA_CACHE_DIR")
        self.env = {name: value for name, value in os.environ.items() if name not in hidden}
        venv.create(self.prefix, symlinks=True)
        self.python, self.tellurix = self.prefix / "bin/python", self.prefix / "bin/tellurix"
        self.run(*PIP, "--python", self.python, "install", "--no-compile", *arguments)
        self.env |= {
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
            "TELLURIX_CACHE_DIR": str(folder / "cache"),
        }
        self.files = set(self.prefix.rglob("*"))

    def run(self, *command):
        return run(*command, cwd=self.folder, env=self.env)

    def serve(self):
        return Server(self.folder, "--workers", "1", command=[self.tellurix], env=self.env)


def check_the_command(installation):
    """Invert the example's EDI files."""
    where = installation.run(
        installation.python, "-c", "import tellurix_engine as e; print(e.__file__)"
    )
    assert where.startswith(str(installation.prefix))
    data, result = installation.folder / "edi", installation.folder / "result"
    data.mkdir()
    for name, content in example_files():
        (data / name).write_bytes(content)
    installation.run(installation.tellurix, "invert", data, "-o", result)
    assert json.loads((result / "summary.json").read_text())["converged"]
    assert list(result.rglob("*.png"))


def check_the_home_page(server, user):
    """Ask for the scripts and styles that the page names, and look at it in a browser."""
    frame = server.request("")[1].decode()
    needs = re.findall(r'<(?:script|link)\b[^>]*\b(?:src|href)="/?([^"]+)"', frame)
    assert any("assets/" in need for need in needs)
    assert [need for need in needs if server.request(need)[0] != 200] == []
    user.open(server)
    user.sees("Invert the example")
    user.page.goto(server.url + user.page.locator("header .manual").get_attribute("href"))
    user.sees("What Tellurix answers")


def check_a_run(server, user):
    """Take the example from its upload to its result folder and its plot."""

    def post(path, **body):
        kind = {"Content-Type": "application/json"}
        return server.request(path, json.dumps(body).encode(), kind)[1]["id"]

    survey = server.upload(example_files())[1]["id"]
    number = post("api/runs", dataset_id=post("api/datasets", survey_id=survey))
    assert server.ended(number)["summary"]["converged"]
    with zipfile.ZipFile(BytesIO(server.request(f"api/runs/{number}/result.zip")[1])) as folder:
        assert any(name.endswith("summary.json") for name in folder.namelist())
    user.open(server, f"run?id={number}")
    user.sees("Reached the target")
    assert min(user.pixel("Depth (km)", 8, 2)) > 0
    assert "Traceback" not in server.log


def test_the_distributions_hold_every_file_of_the_packages(repository, sdist, wheel):
    tracked = set(run("git", f"--git-dir={repository}", "ls-files").splitlines())
    with tarfile.open(sdist) as archive:
        assert {name.partition("/")[2] for name in archive.getnames()} == tracked | {"PKG-INFO"}
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    site = {name for name in held if name.startswith("tellurix_webapp/site/")}
    assert "tellurix_webapp/site/search.json" in site
    sources = [(name, source) for name in tracked for source in SOURCES]
    assert held - site == {
        Path(source).name + name.removeprefix(source)
        for name, source in sources
        if name.startswith(f"{source}/")
    }
    assert all(name.startswith("tellurix") for name in held)


def test_the_wheel_with_the_locked_versions_compiles_once_and_elsewhere(wheel, user, tmp_path):
    installation = Installation(tmp_path, wheel, "--constraint", ROOT / "requirements.lock")
    with installation.serve() as server:
        check_the_home_page(server, user)
        check_a_run(server, user)
        assert server.log.count("first start only") == 1
    check_the_command(installation)
    assert list((tmp_path / "cache").rglob("*.nbi"))
    assert set(installation.prefix.rglob("*")) == installation.files


def test_a_git_url_with_the_newest_versions(repository, user, tmp_path):
    installation = Installation(tmp_path, f"git+{repository.as_uri()}")
    check_the_command(installation)
    with installation.serve() as server:
        check_the_home_page(server, user)


@pytest.mark.skipif(
    PROJECT["requires-python"] != ">={}.{}".format(*sys.version_info),
    reason="the lowest versions have wheels only for the oldest Python that Tellurix supports",
)
def test_the_wheel_with_the_lowest_versions(wheel, user, tmp_path):
    with_extras = f"{wheel}[{','.join(EXTRAS)}]"
    installation = Installation(
        tmp_path, "--only-binary=:all:", with_extras, *lowest_versions(*EXTRAS)
    )
    check_the_command(installation)
    with installation.serve() as server:
        check_the_home_page(server, user)
        check_a_run(server, user)
