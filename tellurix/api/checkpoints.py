"""An inversion's checkpoint in a file, under a key that only the same run has."""

import hashlib
import json
import logging
import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from tellurix.api.loading import PathLike
from tellurix_engine import __version__
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.errors import InputError
from tellurix_engine.results.likeness import fingerprint
from tellurix_engine.runs.job import Job

_HEAD = b"Tellurix checkpoint "

logger = logging.getLogger("tellurix")


class CheckpointFile:
    """A line with the key, and then the checkpoint."""

    def __init__(self, path: PathLike, job: Job) -> None:
        """Refuse a path that holds anything else."""
        self._path, self._job, self._has_warned = Path(path), job, False
        try:
            with suppress(FileNotFoundError), self._path.open("rb") as file:
                if file.read(len(_HEAD)) != _HEAD:
                    raise InputError(f"{path}: is not a checkpoint. Move it, or name another file.")
        except OSError as error:
            raise InputError(
                f"{path}: cannot hold a checkpoint ({error.strerror}). Name another file."
            ) from None
        self.earlier = self._read()
        """What an earlier attempt at this run has left."""

    def _read(self) -> Checkpoint | None:
        if not self._path.exists():
            return None
        head, _, content = self._path.read_bytes().partition(b"\n")
        if head != self._head:
            logger.warning(
                "%s is from other data, settings or another release. This run starts from its "
                "beginning, and replaces it.",
                self._path,
            )
            return None
        try:
            found = Checkpoint.from_bytes(content)
        except (BadZipFile, EOFError, ValueError):
            logger.warning("%s is damaged. This run starts from its beginning.", self._path)
            return None
        logger.info("Resuming after iteration %d, from %s.", found.iteration, self._path)
        return found

    def write(self, checkpoint: Checkpoint) -> None:
        """Replace the file in one step. A failure is no reason to stop the run."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with _draft(self._path).open("wb") as file:
                file.write(self._head + b"\n" + checkpoint.to_bytes())
                file.flush()
                os.fsync(file.fileno())
            _draft(self._path).replace(self._path)
        except OSError as error:
            if not self._has_warned:
                logger.warning("%s: no checkpoint can be written (%s).", self._path, error.strerror)
            self._has_warned = True

    @cached_property
    def _head(self) -> bytes:
        job, inputs = self._job, self._job.setup.inputs
        said = [
            __version__,
            job.method.name,
            job.resolved.to_json(),
            fingerprint(job.setup.observed),
        ]
        key = hashlib.sha256(json.dumps(said, sort_keys=True).encode())
        start = inputs.problem.model(inputs.parameters)
        for array in (*start.mesh.edges_m, start.resistivity_ohm_m, inputs.parameters):
            key.update(array.astype(np.float32).tobytes())
        if inputs.reference is not None:
            key.update(inputs.reference.astype(np.float32).tobytes())
        if start.domains:
            key.update(start.domains.number.tobytes() + repr(start.domains.links).encode())
        if start.background:
            key.update(start.background.mesh.z_edges_m.tobytes())
            key.update(start.background.resistivity_ohm_m.tobytes())
        return _HEAD + key.hexdigest().encode()


def remove_checkpoint(path: PathLike) -> None:
    for file in (Path(path), _draft(Path(path))):
        with suppress(OSError):
            file.unlink()


def _draft(path: Path) -> Path:
    return path.with_name(f"{path.name}.part")
