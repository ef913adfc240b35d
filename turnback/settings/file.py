"""Reads params.yaml into validated settings. The other functions that work on the file are offered here too."""

from functools import lru_cache
from pathlib import Path

from pydantic import ValidationError

from turnback.errors import InputError
from turnback.settings.change import change_settings, read_aliases
from turnback.settings.commented import commented_settings
from turnback.settings.explain import explain_bad_setting
from turnback.settings.schema import Settings
from turnback.settings.yaml_text import plain_values, read_text, read_yaml
from turnback.support.formats import FORMAT, check_format

__all__ = [
    "change_settings",
    "commented_settings",
    "parse_settings",
    "plain_values",
    "read_aliases",
    "read_settings",
    "read_text",
    "read_yaml",
]

MAX_ERRORS_SHOWN = 10


def read_settings(path: Path) -> Settings:
    """Returns the settings in a params.yaml, or raises InputError."""
    return parse_settings(read_text(path), path)


@lru_cache(maxsize=4)
def parse_settings(text: str, path: Path) -> Settings:
    """Returns the settings in the text of a params.yaml, or raises InputError with a line for each bad setting."""
    values = plain_values(text, path.name)
    check_format(values.pop("format", FORMAT), path)
    try:
        return Settings.model_validate(values)
    except ValidationError as invalid:
        messages = [f"{path.name}: {explain_bad_setting(error)}" for error in invalid.errors()[:MAX_ERRORS_SHOWN]]
        # Pydantic's error quotes the bad values, which may be secrets, so it stays out of the traceback.
        raise InputError("\n".join(messages)) from None
