"""Reads and writes YAML, keeping comments and quotes. Errors leave the values out, because they may be secrets."""

import io
import re
from itertools import accumulate, count
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import RoundTripConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from turnback.errors import InputError
from turnback.support.files.text import decode, read_bytes

MAX_BYTES = 2**20
MAX_VALUES = 100_000
MAX_LEVELS = 10
MAX_OPEN_BRACKETS = 100
"""Deeper text is refused before it is parsed, because the parser's time grows with the square of the depth."""


def read_text(path: Path) -> str:
    """Returns the text of a YAML file in any usual encoding, with no-break spaces turned into plain spaces."""
    return decode(read_bytes(path, MAX_BYTES), path.name).replace("\xa0", " ")


def load_yaml(text: str, name: str) -> Any:
    """Returns the YAML value in the text, with its comments, or raises InputError. `name` says where the text is."""
    open_brackets = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", text))
    if max(open_brackets, default=0) > MAX_OPEN_BRACKETS:
        raise InputError(f"{name}: cannot be read as YAML. Check its brackets and its nesting.")
    try:
        return _yaml().load(text)
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        # The parser quotes both values of a duplicate key, and they may be secrets.
        problem = str(error.problem).partition(" with value ")[0]
        raise InputError(f"{name}{line}: {problem}. Check the quotes, and indent with spaces.") from None
    except (YAMLError, RecursionError, ValueError, TypeError):
        raise InputError(f"{name}: cannot be read as YAML. Check its characters and its nesting.") from None


def read_yaml(text: str, name: str) -> dict[str, Any]:
    """Returns the mapping that a YAML file holds, with its comments. An empty file gives an empty mapping."""
    document = load_yaml(text, name)
    if not isinstance(document, dict | None):
        raise InputError(f'{name}: it holds no settings. Write them as "section:" and an indented "name: value".')
    return document or {}


def write_yaml(document: dict[str, Any]) -> str:
    """Returns a document from `read_yaml` as text again, with its comments."""
    text = io.StringIO()
    _yaml().dump(document, text)
    return text.getvalue()


def plain_values(text: str, name: str) -> dict[str, Any]:
    """Returns the content of a YAML file as built-in values with text keys, without its comments.

    The values are counted, because YAML aliases of aliases can make a small file hold billions of them.
    """
    counter = count(1)

    def plain(node: Any, depth: int) -> Any:
        if next(counter) > MAX_VALUES or depth > MAX_LEVELS:
            raise InputError(f"{name}: more than {MAX_VALUES:,} values, or more than {MAX_LEVELS} levels. Remove some.")
        if isinstance(node, dict):
            return {str(key): plain(value, depth + 1) for key, value in node.items()}
        if isinstance(node, list):
            return [plain(value, depth + 1) for value in node]
        return node

    values: dict[str, Any] = plain(read_yaml(text, name), 0)
    return values


class _IdKeepingConstructor(RoundTripConstructor):
    """Reads an id such as 01 as the text that was typed, and not as the number 1."""

    def construct_yaml_int(self, node: Any) -> Any:
        is_padded = len(node.value) > 1 and node.value.startswith("0")
        return node.value if is_padded else super().construct_yaml_int(node)


_IdKeepingConstructor.add_constructor("tag:yaml.org,2002:int", _IdKeepingConstructor.construct_yaml_int)


def _yaml() -> YAML:
    yaml = YAML()
    yaml.Constructor = _IdKeepingConstructor
    yaml.preserve_quotes = True
    yaml.width = 200
    return yaml
