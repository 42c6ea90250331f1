"""The README and the tutorial, run as they are written, in a fresh copy of the checkout."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import urllib.request

import pytest

from tests.manual import ROOT, blocks
from tests.servers import PATIENCE_S, wait_for

pytestmark = pytest.mark.long
_OURS = ("MAKE", "MFLAGS", "ARGS", "PYTHONPATH", "NUMBA_CACHE_DIR", "TELLURIX_")


class Reader:
    """Has a clone, and types into one shell after another."""

    def __init__(self, home):
        self.clone = home / "clone"
        made_here = shutil.ignore_patterns(".*", "__pycache__")
        shutil.copytree(ROOT, self.clone, ignore=made_here)
        self._env = {k: v for k, v in os.environ.items() if not k.startswith(_OURS)} | {
            "PYTHON": sys.executable,
            "TELLURIX_DATA_DIR": str(home / "data"),
            "TELLURIX_CACHE_DIR": str(home / "cache"),
            "TELLURIX_PORT": "0",
        }
        self._log, self._activation = home / "serve.log", ""

    def follow(self, page):
        """Run the page's blocks, check each `text` block against the output, and count the runs."""
        printed, runs = "", 0
        for language, code in blocks(page):
            if language == "text":
                for part in code.split("…"):
                    assert _without_figures(part) in _without_figures(printed)
            elif language == "python":
                printed, runs = self._shell("python -", code), runs + 1
            else:
                assert language == "sh"
                lines = code.replace("\\\n", " ").splitlines()
                printed, runs = "".join(map(self._enter, lines)), runs + 1
        return runs

    def _enter(self, line):
        if line.startswith("make serve"):
            return self._serve(line)
        if line.startswith("make test"):  # These would run this very test.
            plan = self._shell(line.replace("make", "make --dry-run", 1))
            assert "-m pytest" in plan
            return plan
        if line.startswith("source "):
            self._activation = line
        return self._shell(line)

    def _shell(self, line, typed=""):
        done = subprocess.run(
            ["bash", "-ec", f"{self._activation}\n{line}"],
            cwd=self.clone,
            env=self._env,
            input=typed,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{line}\n{typed}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    def _serve(self, line):
        self._shell("make .venv/installed")  # Apart, since a slow index may outlast our patience.
        with self._log.open("w") as log:
            server = subprocess.Popen(
                ["bash", "-ec", line],
                cwd=self.clone,
                env=self._env,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

        def address():
            assert server.poll() is None, self._log.read_text()
            return re.search(r"http://127\.0\.0\.1:\d+/(?=\s)", self._log.read_text())

        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(wait_for(address, "the server's address")[0]) as home:
                assert b"Tellurix" in home.read()
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGTERM)
            server.wait(PATIENCE_S)
        return self._log.read_text()


def _without_figures(words):
    """A search ends a little elsewhere on another processor, but in the same words."""
    return " ".join(re.sub(r"\d+(\.\d+)?", "#", words).split())


def test_the_readme_and_then_the_tutorial(tmp_path):
    reader = Reader(tmp_path)
    assert reader.follow("README.md") >= 3
    assert json.loads((reader.clone / "result/summary.json").read_text())["converged"]
    for made in ("edi", "result"):
        shutil.rmtree(reader.clone / made)
    assert reader.follow("docs/start/tutorial.md") >= 3
