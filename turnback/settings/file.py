"""Reads, changes and writes params.yaml, keeping the user's comments."""

import io
import json
import re
from collections.abc import Iterable, Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.constructor import RoundTripConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from turnback.errors import InputError, did_you_mean
from turnback.settings.nightly import SECRET_SETTINGS
from turnback.settings.schema import Settings
from turnback.support.files.containers import open_tables
from turnback.support.files.text import decode, read_bytes
from turnback.support.formats import FORMAT, check_format

MAX_BYTES = 2**20
MAX_VALUES = 100_000
TRACKED_KEYS = ("network.routes", "solve.planner", "solve.network.duties")


def read_settings(path: Path) -> Settings:
    return parse_settings(read_text(path), path)


def read_text(path: Path) -> str:
    return decode(read_bytes(path, MAX_BYTES), path.name).replace("\xa0", " ")


def parse_settings(text: str, path: Path) -> Settings:
    values = plain_values(text, path.name)
    check_format(values.pop("format", FORMAT), path)
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise InputError("\n".join(f"{path.name}: {_explain(fault)}" for fault in error.errors()[:10])) from None


def change_settings(text: str, assignments: Iterable[str], name: str) -> str:
    """The file after each KEY=VALUE, and with every key present that dvc.yaml names, as DVC needs."""
    document = read_yaml(text, name)
    missing = [key for key in (*Settings.model_fields, *TRACKED_KEYS) if not _has(document, key.split("."))]
    assignments = list(assignments)
    if not missing and not assignments and not _alias_file(document):
        return text
    for key in missing:
        _assign(document, key, None)
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f'--set {assignment}: write it as KEY=VALUE, as in "--set rules.min_turn_s=240".')
        _assign(document, key.strip(), _load(value, f"--set {key}") if value.strip() != "," else ",")
    if path := _alias_file(document):
        # In params.yaml, the list is tracked and audited with the other settings.
        _assign(document, "ingest.aliases", read_aliases(Path(path)))
    written = io.StringIO()
    _yaml().dump(document, written)
    return written.getvalue()


def _alias_file(document: dict[str, Any]) -> str | None:
    aliases = section.get("aliases") if isinstance(section := document.get("ingest"), dict) else None
    return aliases if isinstance(aliases, str) else None


def read_aliases(path: Path) -> dict[str, str]:
    """Two columns: the name in the counts, then that in the feed."""
    if not path.is_file():
        raise InputError(f"ingest.aliases: no file {path.absolute()}. Give its path, or the names as old: new.")
    aliases: dict[str, str] = {}
    for table in open_tables(path, path.name, lambda cell: False):
        first = table.header_row(lambda cell: False)
        rows = [table.top[first], *(row for block in table.blocks(first) for row in block.to_numpy().tolist())]
        aliases |= {
            row[0].strip(): row[1].strip() for row in rows if len(row) > 1 and row[0].strip() and row[1].strip()
        }
    if not aliases:
        raise InputError(
            f"ingest.aliases: {path} has no two columns. Give the name in the counts, then that in the feed."
        )
    return aliases


def _has(section: Any, path: list[str]) -> bool:
    """A section that is no mapping has nothing to add to: reading the settings will name it."""
    if not path or not isinstance(section, dict | None):
        return True
    return section is not None and path[0] in section and _has(section[path[0]], path[1:])


def _assign(section: dict[str, Any], key: str, value: Any) -> None:
    *parents, leaf = key.split(".")
    for name in parents:
        parent = _own_key(section, name)
        if not isinstance(section.get(parent), dict):
            section[parent] = {}
        section = section[parent]
    section[_own_key(section, leaf)] = value


def _own_key(section: Mapping[Any, Any], name: str) -> Any:
    """YAML reads an id such as 1 as a number."""
    return next((key for key in section if str(key) == name), name)


def commented_settings(chosen: Mapping[str, Mapping[str, Any]], title: str) -> str:
    """A params.yaml that shows every setting with its meaning. Those that are not chosen have their default."""
    lines = [
        f"# {title}",
        "# Change a setting, then `turnback run`. An empty setting is left out.",
        f"format: {FORMAT}",
    ]
    for name, field in Settings.model_fields.items():
        lines += ["", *_commented(name, field, chosen.get(name), "")]
    return "\n".join(lines) + "\n"


def _commented(key: str, field: FieldInfo, chosen: Any, indent: str) -> list[str]:
    comment = f"{indent}# {field.description}"
    if not isinstance(field.default, BaseModel):
        return [comment, *_entry(key, field.default if chosen is None else chosen, indent)]
    inner = type(field.default).model_fields.items()
    entries = [line for name, own in inner for line in _commented(name, own, (chosen or {}).get(name), indent + "  ")]
    return [comment, f"{indent}{key}:", *entries]


def _entry(key: str, value: Any, indent: str) -> list[str]:
    if isinstance(value, dict) and any(isinstance(inner, dict | list) for inner in value.values()):
        inner_lines = [line for name, inner in value.items() for line in _entry(name, inner, indent + "  ")]
        return [f"{indent}{key if key.isidentifier() else json.dumps(key)}:", *inner_lines]
    return [f"{indent}{key}:" + ("" if value in (None, {}) else f" {json.dumps(value, ensure_ascii=False)}")]


class _Constructor(RoundTripConstructor):
    """Keeps an id such as 01 as the text that was typed."""

    def construct_yaml_int(self, node: Any) -> Any:
        is_padded = len(node.value) > 1 and node.value.startswith("0")
        return node.value if is_padded else super().construct_yaml_int(node)


_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_yaml_int)


def _yaml() -> YAML:
    yaml = YAML()
    yaml.Constructor = _Constructor
    yaml.preserve_quotes = True
    yaml.width = 200
    return yaml


def _load(text: str, name: str) -> Any:
    # The parser slows with the square of the depth.
    if max(accumulate((bracket in "[{") * 2 - 1 for bracket in re.findall(r"[][{}]", text)), default=0) > 100:
        raise InputError(f"{name}: cannot be read as YAML. Check its brackets and its nesting.")
    try:
        return _yaml().load(text)
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        # The parser quotes both values of a duplicate key, and they may be secrets.
        problem = str(error.problem).partition(" with value ")[0]
        raise InputError(f"{name}{line}: {problem}. Check the quotes, and indent with spaces.") from None
    except (YAMLError, RecursionError, ValueError, TypeError) as error:
        raise InputError(f"{name}: cannot be read as YAML. Check its characters and its nesting.") from error


def read_yaml(text: str, name: str) -> dict[str, Any]:
    document = _load(text, name)
    if not isinstance(document, dict | None):
        raise InputError(f'{name}: it holds no settings. Write them as "section:" and an indented "name: value".')
    return document or {}


def plain_values(text: str, name: str) -> dict[str, Any]:
    """Returns the content of a YAML file as built-in values, without its comments."""
    values: dict[str, Any] = _plain(read_yaml(text, name), [MAX_VALUES], name)
    return values


def _plain(node: Any, allowance: list[int], name: str, depth: int = 0) -> Any:
    """Built-in values with text keys. The allowance stops aliases that multiply."""
    allowance[0] -= 1
    if allowance[0] < 0 or depth > 10:
        raise InputError(f"{name}: more than {MAX_VALUES:,} values, or more than 10 levels. Remove some.")
    if isinstance(node, dict):
        return {str(key): _plain(value, allowance, name, depth + 1) for key, value in node.items()}
    if isinstance(node, list):
        return [_plain(value, allowance, name, depth + 1) for value in node]
    return node


def _explain(fault: ErrorDetails) -> str:
    place = [str(part) for part in fault["loc"] if part != "[key]"]
    key = ".".join(place) or "the file"
    if place == ["date"]:
        return "the date is not a setting. Give it as `turnback run --date YYYY-MM-DD`."
    if fault["type"] == "missing" and isinstance(fault["input"], dict):
        return f"{key} is missing. Add it."
    if fault["type"] == "extra_forbidden":
        known = _names_beside(place)
        return f'no setting "{key}".' + (did_you_mean(place[-1], known) or f" Choose from {', '.join(known)}.")
    may_be_secret = place == ["nightly"] or bool({*place} & {*SECRET_SETTINGS})
    shown = "" if may_be_secret or isinstance(fault["input"], dict) else f" is {fault['input']!r}"
    if fault["type"] in ("model_type", "dict_type"):
        return f'{key}{shown}: it must hold entries of the form "name: value". Correct it.'
    return f"{key}{shown}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}."


def _names_beside(place: list[str]) -> list[str]:
    kind: Any = Settings
    for part in place[:-1]:
        is_section = isinstance(kind, type) and issubclass(kind, BaseModel)
        kind = kind.model_fields[part].annotation if is_section else get_args(kind)[-1]
    return list(kind.model_fields)
