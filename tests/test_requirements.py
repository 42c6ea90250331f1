"""pyproject.toml names every library that the source imports, and the lock agrees with it."""

import ast
import sys
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.project import PACKAGES, PROJECT, ROOT, SOURCES, requirements


def imported_libraries():
    names = set()
    for path in (path for source in SOURCES for path in (ROOT / source).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - set(PACKAGES)


def test_the_declared_libraries_are_those_that_the_source_imports():
    providers = packages_distributions()
    imported = {canonicalize_name(providers[name][0]) for name in imported_libraries()}
    declared = {canonicalize_name(each.name) for each in requirements("postgresql", "cluster")}
    assert imported - declared == set()
    assert declared - imported == {"linkify-it-py"}  # Panel imports it, and sets no upper bound.


def test_the_lock_pins_every_requirement_within_its_bounds_and_holds_nothing_else():
    pins = {}
    for line in (ROOT / "requirements.lock").read_text().splitlines():
        if not line.startswith("#"):
            pin = Requirement(line)  # An option, such as an index's address, fails here.
            (exact,) = pin.specifier
            pins.setdefault(pin.name, []).append(exact.version)
    for requirement in requirements(*PROJECT["optional-dependencies"]):
        for version in pins[canonicalize_name(requirement.name)]:
            assert version in requirement.specifier, requirement
