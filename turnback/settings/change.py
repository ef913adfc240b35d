"""Changes settings in the text of params.yaml, and keeps the user's comments."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from turnback.errors import InputError
from turnback.settings.schema import Settings
from turnback.settings.yaml_text import load_yaml, read_yaml, write_yaml
from turnback.support.files.containers import open_tables

TRACKED_KEYS = ("network.routes", "solve.planner", "solve.network.duties", "solve.stock.fixed_timetable")
"""The single settings that dvc.yaml names. DVC fails if params.yaml lacks one of them, or a group of settings."""


def change_settings(text: str, assignments: Iterable[str], name: str) -> str:
    """Returns the text of params.yaml after each assignment KEY=VALUE. `name` is the file's name, for errors.

    Keys that DVC needs are added if they are missing. If `ingest.aliases` is a path, the aliases in that file replace
    the path, so that they are tracked and audited with the other settings.
    """
    document = read_yaml(text, name)
    missing = [key for key in (*Settings.model_fields, *TRACKED_KEYS) if not _has_key(document, key.split("."))]
    assignments = list(assignments)
    if not missing and not assignments and not _alias_file(document):
        return text
    for key in missing:
        _assign(document, key, None)
    for assignment in assignments:
        _assign(document, *_parse_assignment(assignment))
    if path := _alias_file(document):
        _assign(document, "ingest.aliases", read_aliases(Path(path)))
    return write_yaml(document)


def read_aliases(path: Path) -> dict[str, str]:
    """Returns the aliases in a table of two columns: a station's name in the counts, then its name in the feed."""
    if not path.is_file():
        raise InputError(f"ingest.aliases: no file {path.absolute()}. Give its path, or the names as old: new.")
    aliases: dict[str, str] = {}
    for table in open_tables(path, path.name, lambda cell: False):
        first = table.header_row(lambda cell: False)
        rows = [
            table.top[first],
            *(row for block in table.blocks(first, len(table.top[first])) for row in block.to_numpy().tolist()),
        ]
        aliases |= {
            row[0].strip(): row[1].strip() for row in rows if len(row) > 1 and row[0].strip() and row[1].strip()
        }
    if not aliases:
        raise InputError(
            f"ingest.aliases: {path} has no two columns. Give the name in the counts, then the name in the feed."
        )
    return aliases


def _parse_assignment(assignment: str) -> tuple[str, Any]:
    key, equals, value = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set {assignment}: write it as KEY=VALUE, as in "--set rules.min_turn_s=240".')
    if value.strip() == ",":  # A decimal mark. A bare comma is not valid YAML.
        return key.strip(), ","
    return key.strip(), load_yaml(value, f"--set {key}")


def _alias_file(document: dict[str, Any]) -> str | None:
    """Returns the value of `ingest.aliases` if that value is a path."""
    ingest = document.get("ingest")
    aliases = ingest.get("aliases") if isinstance(ingest, dict) else None
    return aliases if isinstance(aliases, str) else None


def _has_key(group: Any, parts: list[str]) -> bool:
    """Returns whether the nested key is present. A group that is no mapping passes here, and fails validation later."""
    if not parts or not isinstance(group, dict | None):
        return True
    return group is not None and parts[0] in group and _has_key(group[parts[0]], parts[1:])


def _assign(group: dict[str, Any], key: str, value: Any) -> None:
    """Sets a dotted key, and makes the groups on the way to it."""
    *parents, leaf = key.split(".")
    for name in parents:
        parent = _existing_key(group, name)
        if not isinstance(group.get(parent), dict):
            group[parent] = {}
        group = group[parent]
    group[_existing_key(group, leaf)] = value


def _existing_key(group: Mapping[Any, Any], name: str) -> Any:
    """Returns the group's key that is spelt like `name`, or else `name`. YAML reads an id such as 1 as a number."""
    return next((key for key in group if str(key) == name), name)
