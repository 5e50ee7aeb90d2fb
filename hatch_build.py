"""Carry the workflow inside the wheel, so that git holds only one copy of it."""

import runpy
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CarryProject(BuildHookInterface):
    def initialize(self, version, build_data):
        if version == "editable":
            return
        project = runpy.run_path(Path(self.root, "src/zaqlms/project.py"))
        for name, path in project["our_files"]().items():
            if not name.startswith(project["SOURCE"]):
                build_data["force_include"][str(path)] = f"zaqlms/_project/{name}"
