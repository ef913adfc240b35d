"""A workspace's dvc.yaml, which holds Turnback's stages and any that the user has added."""

import io
import re
from importlib import resources
from typing import Any

from ruamel.yaml import YAML

from turnback.settings.file import read_text, read_yaml
from turnback.stages import layout

ADDED_STAGES = {"in-force": "instance"}
"""The stages that a workspace of an earlier release may lack, each with the stage that it comes before."""
ADDED_SETTINGS = {"in-force": "rough_day", "instance": "rough_day"}
"""By stage: a group of settings that the stage reads, and that an earlier release's dvc.yaml does not name."""


def new_stage_graph() -> bytes:
    return resources.files(__package__).joinpath("pipeline.yaml").read_bytes()


def turnback_stage(command: object) -> str | None:
    """Returns the name of Turnback's stage that a command of dvc.yaml runs, or None for any other command."""
    match = re.fullmatch(r"turnback-stage ([a-z-]+)", str(command))
    return match[1] if match else None


def upgraded_stage_graph() -> bytes | None:
    """Returns the workspace's dvc.yaml with the stages and the settings that it lacks, or None if it lacks none."""
    graph = read_yaml(read_text(layout.PIPELINE), layout.PIPELINE.name)
    stages: Any = graph.get("stages") or {}
    lacking = [name for name, following in ADDED_STAGES.items() if name not in stages and following in stages]
    untracked = [
        name
        for name, group in ADDED_SETTINGS.items()
        if name in stages and group not in (stages[name].get("params") or [group])
    ]
    if not lacking and not untracked:
        return None
    yaml, written = YAML(), io.BytesIO()
    yaml.width = 200
    yaml.indent(sequence=4, offset=2)
    template = yaml.load(new_stage_graph())["stages"]
    for name in lacking:
        stages.insert(list(stages).index(ADDED_STAGES[name]), name, template[name])
    for name in untracked:
        stages[name]["params"].insert(0, ADDED_SETTINGS[name])
    yaml.dump(graph, written)
    return written.getvalue()
