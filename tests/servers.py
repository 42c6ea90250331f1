"""A real `tellurix serve` on loopback, for the tests that need one."""

import json
import re
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
from typing import ClassVar

PATIENCE_S = 90
"""A deadline that only a hang reaches, even when the kernels must be compiled first."""


def wait_for(condition, what, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.1)
    return found


def form(files, **fields):
    """Return the body of a multipart form, and its header."""
    boundary = uuid.uuid4().hex
    parts = [(f'name="{name}"', value.encode()) for name, value in fields.items()]
    parts += [(f'name="files"; filename="{name}"', content) for name, content in files]
    body = b"".join(
        f"--{boundary}\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode()
        + content
        + b"\r\n"
        for head, content in parts
    )
    kind = {"Content-Type": f"multipart/form-data; boundary={boundary}"}
    return body + f"--{boundary}--\r\n".encode(), kind


class Server:
    """Serves a catalogue of its own from `folder`, which is also its working directory."""

    in_use: ClassVar[list["Server"]] = []
    """Those that a failing test may have to explain itself by: see `forget_stopped`."""

    def __init__(self, folder, *options, command=(sys.executable, "-m", "tellurix"), env=None):
        self.database = f"sqlite:///{folder / 'catalogue.sqlite'}"
        self._folder, self._env = folder, env
        self._command = [*command, "serve", "--db", self.database, *options]
        self.port = 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()

    def start(self):
        """Start, on the port of the last start if there was one."""
        earlier = len(self.log) if (self._folder / "server.log").exists() else 0
        with (self._folder / "server.log").open("a") as log:
            self._process = subprocess.Popen(
                [*self._command, "--port", str(self.port)],
                stdout=log,
                stderr=log,
                cwd=self._folder,
                env=self._env,
            )
        if self not in Server.in_use:
            Server.in_use.append(self)

        def address():
            assert self._process.poll() is None, self.log
            return re.search(r"http://127\.0\.0\.1:(\d+)/\S*(?=\n)", self.log[earlier:])

        found = wait_for(address, "the server's address")
        self.url, self.port = found[0], int(found[1])

    def stop(self, how=signal.SIGTERM):
        self._process.send_signal(how)
        return self._process.wait(PATIENCE_S)

    @classmethod
    def forget_stopped(cls):
        cls.in_use[:] = [server for server in cls.in_use if server._process.poll() is None]

    @property
    def log(self):
        return (self._folder / "server.log").read_text(errors="replace")

    def request(self, path, body=None, headers=None):
        """Return the status and the body, parsed if it is JSON."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            response = direct.open(urllib.request.Request(self.url + path, body, headers or {}))
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            content = response.read()
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.loads(content) if is_json else content

    def upload(self, files, headers=None, route="api/surveys", **fields):
        body, kind = form(files, **fields)
        return self.request(route, body, kind | (headers or {}))

    def ended(self, run_id):
        """Wait for a run to end, and return its record."""

        def record():
            run = self.request(f"api/runs/{run_id}")[1]
            return run["state"] not in ("queued", "running") and run

        return wait_for(record, f"run {run_id}", 4 * PATIENCE_S)  # A summary takes a minute.
