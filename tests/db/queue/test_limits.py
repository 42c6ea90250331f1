"""A run's limits, and the machine's memory."""

import math

import psutil
import pytest

from tellurix_db.queue.limits import Limits, machine_bytes
from tellurix_engine.errors import InputError


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"memory.max": "max"}, None),
        ("0::/", {"memory.max": "2000"}, 2000),
        ("0::/job/step", {"job/memory.max": "3000", "job/step/memory.max": "max"}, 3000),
        ("4:memory:/box\n1:cpu:/", {"memory/memory.limit_in_bytes": "4000"}, 4000),
        ("4:memory:/", {"memory/memory.limit_in_bytes": str(2**63 - 4096)}, None),
    ],
)
def test_a_control_group_lowers_the_machine_s_memory(groups, files, expected, tmp_path):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert machine_bytes(tmp_path) == (expected or psutil.virtual_memory().total)


@pytest.mark.parametrize("limits", [(0, None), (math.nan, None), (None, 10**6)])
def test_limits_that_no_run_could_keep_are_refused(limits):
    with pytest.raises(InputError, match=r"Give a positive|Allow at least"):
        Limits(*limits)
