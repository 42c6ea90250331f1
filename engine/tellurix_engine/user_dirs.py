"""Where Tellurix keeps things: in the user's directories, never beside its code."""

import os
from pathlib import Path

from platformdirs import user_cache_path, user_data_path


def data_folder() -> Path:
    """Return the folder of the default catalogue; `TELLURIX_DATA_DIR` overrides it."""
    return Path(os.environ.get("TELLURIX_DATA_DIR") or user_data_path("tellurix", False))


def cache_folder() -> Path:
    """Return the folder of the compiled kernels; `TELLURIX_CACHE_DIR` overrides it."""
    return Path(os.environ.get("TELLURIX_CACHE_DIR") or user_cache_path("tellurix", False))
