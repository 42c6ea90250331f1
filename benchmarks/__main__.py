"""Run every benchmark, or those named, and print their tables. Each has a process of its own."""

import argparse
import platform
import subprocess
import sys
from importlib.util import find_spec

from tellurix_engine.linalg.threads import available_cores
from tellurix_engine.runs.warm_up import warm_up

BENCHMARKS = {
    "speed": None,
    "peak": None,
    "scaling": None,
    "rival": "simpeg",
    "family": None,
    "anisotropy": None,
    "soundings": None,
    "volume": None,
    "cluster": "distributed",
    "regional": None,
    "memory": None,
    "static_shifts": None,
    "field": None,
    "appraisal": None,
    "cascadia": None,
    "scorecard": None,
    "reading": None,
    "judging": None,
    "catalogue": None,
    "browser": "playwright",
    "sessions": "playwright",
}
"""The modules of this package, and the optional package that each needs."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]}. Choose from {', '.join(BENCHMARKS)}.")

    warm_up(lambda: print("Compiling the solver first.", file=sys.stderr))
    print(f"{platform.machine()}, {available_cores()} cores, Python {platform.python_version()}")
    failed = []
    for name in names:
        print(f"\n## {name}\n", flush=True)
        if (needed := BENCHMARKS[name]) and not find_spec(needed):
            print(f"Left out: it needs {needed}, from `pip install -e '.[benchmark,dev]'`.")
        elif subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    if failed:
        print(f"\nFailed: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
