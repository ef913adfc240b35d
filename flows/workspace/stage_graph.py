"""A workspace's dvc.yaml, which holds Turnback's stages and any that the user has added."""

import io
import re
from copy import deepcopy
from importlib import resources
from typing import Any

from ruamel.yaml import YAML

from turnback.errors import InputError
from turnback.settings.file import read_text, read_yaml
from turnback.stages import layout

ADDED_STAGES = {"in-force": "instance", "published": "publish", "handover": "publish"}
"""The stages that a workspace of an earlier release may lack, each with the stage that it comes before."""


def new_stage_graph() -> bytes:
    return resources.files(__package__).joinpath("pipeline.yaml").read_bytes()


def _stages_for_movements() -> Any:
    return YAML().load(resources.files(__package__).joinpath("movements.yaml").read_bytes())["stages"]


def turnback_stage(command: object) -> str | None:
    """Returns the name of Turnback's stage that a command of dvc.yaml runs, or None for any other command."""
    match = re.fullmatch(r"turnback-stage ([a-z-]+)", str(command))
    return match[1] if match else None


def upgraded_stage_graph() -> bytes | None:
    """Returns the workspace's dvc.yaml with the stages, inputs, settings and outputs that it lacks, or else None.

    Whatever the user has added stays. The stages for movements come and go with the folder of movements.
    """
    graph = read_yaml(read_text(layout.PIPELINE), layout.PIPELINE.name)
    stages: Any = graph.get("stages") or {}
    yaml, written = YAML(), io.BytesIO()
    yaml.width = 200
    yaml.indent(sequence=4, offset=2)
    template = yaml.load(new_stage_graph())["stages"]
    before = deepcopy(stages)
    for name, following in ADDED_STAGES.items():
        if name not in stages and following in stages:
            stages.insert(list(stages).index(following), name, template[name])
    for name in template.keys() & stages:
        for key in ("deps", "params", "outs"):
            _add_lacking(stages[name].get(key), template[name][key])
    for name, wanted in _stages_for_movements().items():
        _fit_to_movements(stages, name, wanted)
    if stages == before:
        return None
    yaml.dump(graph, written)
    return written.getvalue()


def forget_removed_movements() -> None:
    """Takes the stages that used movements out of dvc.lock, if the movements are gone.

    DVC does not find a stage stale that has only lost an input.
    """
    if layout.RAW_MOVEMENTS.exists() or not layout.LOCK.exists() or b"\n  running:" not in layout.LOCK.read_bytes():
        return
    yaml = YAML()
    lock = yaml.load(layout.LOCK)
    if turnback_stage(lock["stages"]["running"]["cmd"]):
        for name in _stages_for_movements():
            lock["stages"].pop(name, None)
        yaml.dump(lock, layout.LOCK)


def _fit_to_movements(stages: Any, name: str, wanted: Any) -> None:
    """Adds one entry of movements.yaml to the stages if the workspace has movements, and otherwise takes it out."""
    if "cmd" not in wanted:
        for key, (entry,) in wanted.items():
            entries = stages.get(name, {}).get(key)
            if layout.RAW_MOVEMENTS.exists():
                _add_lacking(entries, [entry])
            elif isinstance(entries, list) and entry in entries:
                entries.remove(entry)
    elif layout.RAW_MOVEMENTS.exists():
        if stages.setdefault(name, wanted).get("cmd") != wanted["cmd"]:
            raise InputError(f"{layout.PIPELINE}: Turnback needs the name {name} for a stage. Rename your own stage.")
    elif stages.get(name, {}).get("cmd") == wanted["cmd"]:
        del stages[name]


def _add_lacking(entries: Any, wanted: list[Any]) -> None:
    """Adds the wanted entries to a stage's list. An entry is a name, or a name with its options or a file's keys."""
    if not isinstance(entries, list):
        return
    for entry in wanted:
        name = _name_of(entry)
        present = next((other for other in entries if _name_of(other) == name), None)
        if present is None:
            entries.append(entry)
        elif isinstance(entry, dict) and isinstance(present, dict) and isinstance(entry[name], list):
            _add_lacking(present[name], entry[name])


def _name_of(entry: Any) -> Any:
    return next(iter(entry), None) if isinstance(entry, dict) else entry
