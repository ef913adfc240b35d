"""Prints the names that users rely on. At a release, its output is kept as releases/VERSION.json."""

import json
from importlib.metadata import distribution

import typer.main

from turnback.settings import Settings


def public_names(app):
    """Returns the installed commands, each command's flags, and each setting with its default."""
    group = typer.main.get_command(app)
    names = {f"script {script.name}" for script in distribution("turnback").entry_points}
    for name, command in {"": group, **group.commands}.items():
        flags = (flag for option in command.params for flag in option.opts if flag.startswith("-"))
        names |= {" ".join(f"turnback {name} {flag}".split()) for flag in ("", *flags)}
    return sorted(names | set(_settings(Settings().model_dump(mode="json"))))


def _settings(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _settings(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} = {json.dumps(value)}"


if __name__ == "__main__":
    from turnback.flows.cli.commands import app

    print(json.dumps(public_names(app), indent=0))
