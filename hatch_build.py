"""Builds the manual's site for each wheel, so that an installation needs no generator."""

import subprocess
import sys
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ManualHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return self.metadata.config["project"]["optional-dependencies"]["docs"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        subprocess.run([sys.executable, "-m", "zensical", "build"], cwd=self.root, check=True)
