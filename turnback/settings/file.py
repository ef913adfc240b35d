"""Reads, changes and writes params.yaml, keeping the user's comments."""

import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.constructor import RoundTripConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from turnback.errors import InputError, did_you_mean
from turnback.files.text import decode, read_bytes
from turnback.model.storage import FORMAT, check_format
from turnback.settings.schema import Settings

MAX_BYTES = 2**20
MAX_VALUES = 100_000


def read_settings(path: Path) -> Settings:
    return parse_settings(read_text(path), path)


def read_text(path: Path) -> str:
    return decode(read_bytes(path, MAX_BYTES), path.name)


def parse_settings(text: str, path: Path) -> Settings:
    values = _plain(read_yaml(text, path.name), [MAX_VALUES], path.name)
    check_format(values.pop("format", FORMAT), path)
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise InputError("\n".join(f"{path.name}: {_explain(fault)}" for fault in error.errors()[:10])) from error


def change_settings(text: str, assignments: Iterable[str], name: str) -> str:
    """The file after each KEY=VALUE, and with every section present, as DVC needs."""
    document = read_yaml(text, name)
    missing = [section for section in Settings.model_fields if section not in document]
    assignments = list(assignments)
    if not missing and not assignments:
        return text
    document.update(dict.fromkeys(missing))
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f'--set {assignment}: write it as KEY=VALUE, as in "--set rules.min_turn_s=240".')
        *parents, leaf = key.strip().split(".")
        section = document
        for name_in_key in parents:
            parent = _own_key(section, name_in_key)
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        section[_own_key(section, leaf)] = _load(value, f"--set {key}") if value.strip() != "," else ","
    written = io.StringIO()
    _yaml().dump(document, written)
    return written.getvalue()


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
    for name, section in Settings():
        lines += ["", f"# {Settings.model_fields[name].description}", f"{name}:"]
        for key, field in type(section).model_fields.items():
            value = chosen.get(name, {}).get(key, field.default)
            lines += [f"  # {field.description}", *_entry(key, value, "  ")]
    return "\n".join(lines) + "\n"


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
    try:
        return _yaml().load(text)
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{name}{line}: {error.problem}. Check the quotes, and indent with spaces.") from error
    except (YAMLError, RecursionError, ValueError, TypeError) as error:
        raise InputError(f"{name}: cannot be read as YAML. Check its characters and its nesting.") from error


def read_yaml(text: str, name: str) -> dict[str, Any]:
    document = _load(text, name)
    if not isinstance(document, dict | None):
        raise InputError(f'{name}: it holds no settings. Write them as "section:" and an indented "name: value".')
    return document or {}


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
    if fault["type"] == "extra_forbidden":
        known = _names_beside(place)
        return f'no setting "{key}".' + (did_you_mean(place[-1], known) or f" Choose from {', '.join(known)}.")
    if fault["type"] in ("model_type", "dict_type"):
        return f'{key} is {fault["input"]!r}, but it holds entries of the form "name: value". Correct it.'
    shown = "" if isinstance(fault["input"], dict) else f" is {fault['input']!r}"
    return f"{key}{shown}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}."


def _names_beside(place: list[str]) -> list[str]:
    kind: Any = Settings
    for part in place[:-1]:
        is_section = isinstance(kind, type) and issubclass(kind, BaseModel)
        kind = kind.model_fields[part].annotation if is_section else get_args(kind)[1]
    return list(kind.model_fields)
