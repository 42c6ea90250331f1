"""The SVD of a base model's error-weighted Jacobian, computed once and shared by the methods.

It is kept in the user's cache folder, where every worker and command finds it. Deleting the
folder costs only time.
"""

import hashlib
import math
import os
import zipfile
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError

import numpy as np

from engine import __version__
from engine.appraisal.base import Base
from engine.conventions import AnyArray
from engine.folders import cache_folder
from engine.inversion.weighted import weighted_operator
from engine.linalg.lowrank import Svd, leading_svd
from engine.method import Context

PAPER_EPSILON = 1e-6
"""Muñoz & Rath's cut. It applies to the eigenvalues of J Jᵀ, so it is 1e-3 on singular values."""
CACHE_BYTES = 500_000_000


def decompose(base: Base, context: Context, epsilon: float = PAPER_EPSILON) -> Svd:
    """Return at least the triplets that the paper's cut, `epsilon` and the rule s > 1 keep.

    There are some more beyond those, which are less accurate. All are rounded to single precision,
    like the Jacobian, so that a stored decomposition and a new one are the same.
    """
    epsilon = min(epsilon, PAPER_EPSILON)
    errors = base.problem.observations.errors
    # The prediction stands for the physics, the mesh, the sites and the periods.
    key = hashlib.sha256(f"{__version__} {epsilon}".encode())
    for array in (base.parameters, base.predicted, errors):
        key.update(array.tobytes())
    path = cache_folder() / "spectra" / f"{key.hexdigest()[:32]}.npz"
    if (parts := _recall(path)) is None:
        context.report("Decomposing the sensitivities")
        svd = leading_svd(
            weighted_operator(base.jacobian, errors),
            lambda largest: min(math.sqrt(epsilon) * largest, 1.0),
            context.check_cancelled,
        )
        parts = [part.astype(np.float32) for part in (svd.u, svd.s, svd.vt)]
        _remember(path, parts)
    return Svd(*(part.astype(np.float64) for part in parts))


def _recall(path: Path) -> list[AnyArray] | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            parts = [stored[f"arr_{at}"] for at in range(3)]
        path.touch()
    except (OSError, ValueError, EOFError, KeyError, SyntaxError, TokenError, zipfile.BadZipFile):
        return None
    return parts


def _remember(path: Path, parts: list[AnyArray]) -> None:
    """Store the parts if the disk allows, and drop the least recently used beyond the limit."""
    partial = path.with_suffix(f".{os.getpid()}.npz")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.parent.chmod(0o700)  # The parts tell of a project's model and data.
        try:
            np.savez(partial, *parts)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        total = 0
        for file in sorted(path.parent.iterdir(), key=lambda file: -file.stat().st_mtime):
            total += file.stat().st_size
            if total > CACHE_BYTES:
                file.unlink()
