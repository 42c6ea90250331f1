"""The setting `terrain` as a path, which only Python and the command line may give."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tellurix_engine.conventions import Json
from tellurix_engine.data.table import DataTable


def terrain_path(settings: Mapping[str, Any]) -> Json:
    """Return the setting if it names a file, and otherwise nothing."""
    return {"terrain": path} if isinstance(path := settings.get("terrain"), str | Path) else {}


def with_terrain(settings: Json, data: DataTable) -> Json:
    """Put the elevations round the sites in place of a path."""
    if not terrain_path(settings):
        return settings
    from tellurix_engine.io.terrain.reading import terrain_at  # It is slow to load.

    return settings | {"terrain": terrain_at(Path(settings["terrain"]).expanduser(), data.sites)}
