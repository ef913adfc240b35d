"""Turns pydantic's validation errors into messages for the user. No message shows the value of a secret setting."""

from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from turnback.errors import did_you_mean
from turnback.settings.nightly import SECRET_SETTINGS
from turnback.settings.schema import Settings


def explain_bad_setting(error: ErrorDetails) -> str:
    """Returns a message that names the setting, and says what is wrong with it."""
    parts = [str(part) for part in error["loc"] if part != "[key]"]
    key = ".".join(parts) or "the file"
    if parts == ["date"]:
        return "the date is not a setting. Give it as `turnback run --date YYYY-MM-DD`."
    if error["type"] == "missing" and isinstance(error["input"], dict):
        return f"{key} is missing. Add it."
    if error["type"] == "extra_forbidden":
        known = _settings_in_group(parts[:-1])
        return f'no setting "{key}".' + (did_you_mean(parts[-1], known) or f" Choose from {', '.join(known)}.")
    may_be_secret = parts == ["nightly"] or any(part in SECRET_SETTINGS for part in parts)
    shown_value = "" if may_be_secret or isinstance(error["input"], dict) else f" is {error['input']!r}"
    if error["type"] in ("model_type", "dict_type"):
        return f'{key}{shown_value}: it must hold entries of the form "name: value". Correct it.'
    if error["type"] == "tuple_type":
        example = '["10:00", "16:00"]' if "hours" in parts[-1] else "[A, B]"
        return f"{key}{shown_value}: it must be a list in square brackets, such as {example}."
    return f"{key}{shown_value}: {error['msg'].removeprefix('Value error, ').rstrip('.')}."


def _settings_in_group(parts: list[str]) -> list[str]:
    """Returns the names of the settings under a key, which may lead through lists and mappings of groups."""
    annotation: Any = Settings
    for part in parts:
        is_group = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        annotation = annotation.model_fields[part].annotation if is_group else get_args(annotation)[-1]
    return list(annotation.model_fields)
