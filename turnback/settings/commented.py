"""Writes a new params.yaml, in which every setting stands under a comment that explains it."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from turnback.settings.base import has_default_value
from turnback.settings.rough_day import FITTED_SETTINGS
from turnback.settings.schema import Settings
from turnback.support.formats import FORMAT

WIDTH = 120
NO_BREAK = "\xa0"
NEW_WORKSPACE_VALUES: dict[str, dict[str, Any]] = {
    "costs": {"changed_trip": "auto"},
    "rough_day": {key: {} for key in FITTED_SETTINGS},
}
"""The values that a new params.yaml has in place of the defaults, which stay as they are for older workspaces.

An empty mapping leaves a setting out. A written value would count as the user's choice, and win over a fitted one.
"""


def commented_settings(chosen: Mapping[str, Mapping[str, Any]], title: str) -> str:
    """Returns the text of a params.yaml with the chosen values, or else NEW_WORKSPACE_VALUES, or else the defaults."""
    lines = [
        *_comment(title, ""),
        "# Change a setting, then `turnback run`. A setting without a value counts as left out.",
        f"format: {FORMAT}",
    ]
    for name, field in Settings.model_fields.items():
        values = {**NEW_WORKSPACE_VALUES.get(name, {}), **chosen.get(name, {})}
        lines += ["", *_commented_entry(name, field, values, "")]
    return "\n".join(lines) + "\n"


def _commented_entry(key: str, field: FieldInfo, chosen: Any, indent: str) -> list[str]:
    """Returns the lines of one setting, or of a group with all its settings."""
    description = str(field.description)
    if has_default_value(field):
        description += f" Left out: {json.dumps(field.default)}."
    lines = _comment(description, indent)
    if not isinstance(field.default, BaseModel):
        return lines + _entry(key, field.default if chosen is None else chosen, indent)
    lines.append(f"{indent}{key}:")
    for name, member in type(field.default).model_fields.items():
        lines += _commented_entry(name, member, (chosen or {}).get(name), indent + "  ")
    return lines


def _comment(text: str, indent: str) -> list[str]:
    """Returns the text as wrapped comment lines. "Left out:" stays on one line with the word after it."""
    text = text.replace("Left out: ", f"Left{NO_BREAK}out:{NO_BREAK}")
    start = f"{indent}# "
    lines = textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)
    return [line.replace(NO_BREAK, " ") for line in lines]


def _entry(key: str, value: Any, indent: str) -> list[str]:
    """Returns `key: value` as YAML: on one line, unless the value is a mapping that holds lists or mappings."""
    if isinstance(value, dict) and any(isinstance(inner, dict | list) for inner in value.values()):
        inner_lines = [line for name, inner in value.items() for line in _entry(name, inner, indent + "  ")]
        return [f"{indent}{key if key.isidentifier() else json.dumps(key)}:", *inner_lines]
    if value in (None, {}):
        return [f"{indent}{key}:"]
    return [f"{indent}{key}: {json.dumps(value, ensure_ascii=False)}"]
