"""Routes of the HTTP API, one module for each subject. A module has `ROUTES`, by pattern."""

from importlib import import_module
from pkgutil import iter_modules

from webapp.handler import Handler


def found() -> dict[str, type[Handler]]:
    modules = [import_module(module.name) for module in iter_modules(__path__, f"{__name__}.")]
    return {path: handler for module in modules for path, handler in module.ROUTES.items()}
