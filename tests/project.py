"""What pyproject.toml declares. As a program, this prints the lowest versions for pip."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
_FILE = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = _FILE["project"]
SOURCES = _FILE["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
PACKAGES = [Path(source).name for source in SOURCES]


def requirements(*extras):
    """Return what Tellurix with these extras requires of other projects."""
    lines = PROJECT["dependencies"] + [
        line for extra in extras for line in PROJECT["optional-dependencies"][extra]
    ]
    return [each for each in map(Requirement, lines) if each.name != PROJECT["name"]]


def lowest_versions(*extras):
    """Return each requirement pinned to its lower bound."""
    pins = []
    for requirement in requirements(*extras):
        (bound,) = [each.version for each in requirement.specifier if each.operator == ">="]
        pins.append(f"{requirement.name}=={bound}")
    return pins


if __name__ == "__main__":
    print(*lowest_versions("postgresql", "cluster"), sep="\n")
