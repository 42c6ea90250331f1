"""Find methods, formats, solvers, pages and routes by the package that they are in."""

from importlib import import_module
from pkgutil import walk_packages
from typing import Any


def defined_in(package: str, name: str) -> list[Any]:
    """Import every module under a package, and return the value of `name` in each that has one."""
    found = walk_packages(import_module(package).__path__, f"{package}.")
    modules = [import_module(module.name) for module in found]
    return [vars(module)[name] for module in modules if name in vars(module)]
