"""Keeps secrets out of a run's tag, which is pushed to others and kept for good.

The workspace's files are not copied into the tag. Each is written anew from the values that are known to be harmless,
and without its comments, because an old password is often commented out and not deleted.
"""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from configobj import ConfigObj, ConfigObjError
from ruamel.yaml import YAML

from turnback.errors import TurnbackError
from turnback.flows.history.runs import list_runs
from turnback.flows.workspace.dvc_internals import read_lock
from turnback.flows.workspace.git import distinct_versions
from turnback.flows.workspace.stage_graph import turnback_stage
from turnback.settings.file import plain_values, read_text
from turnback.settings.nightly import SECRET_SETTINGS
from turnback.stages import layout

HARMLESS_DVC_OPTIONS = {
    *("analytics", "check_update", "remote", "autostage", "dir", "type", "shared"),
    *("url", "endpointurl", "region", "profile", "use_ssl", "ssl_verify", "version_aware", "worktree", "verify"),
    *("listobjects", "allow_anonymous_login", "account_name", "projectname", "user", "port", "jobs"),
}
UNRECORDED_COMMAND = "echo The command of this stage is not recorded. && exit 1"


def files_for_tag(lock: bytes) -> dict[str, bytes]:
    """Returns the files that describe the workspace's run, by path. `lock` is the content of its dvc.lock."""
    files = {path: path.read_bytes() for path in (layout.IN_FORCE, Path(".dvc/.gitignore")) if path.exists()}
    files[layout.RUN] = _dump(_load(layout.RUN.read_bytes()))
    files[layout.PARAMS] = _params(read_text(layout.PARAMS))
    files[layout.PIPELINE], files[layout.LOCK] = _stage_graph(layout.PIPELINE.read_bytes(), lock)
    if layout.GENERATOR.exists() and (generator_lock := layout.GENERATOR.with_name(layout.LOCK.name)).exists():
        graph = _stage_graph(layout.GENERATOR.read_bytes(), generator_lock.read_bytes())
        files[layout.GENERATOR], files[generator_lock] = graph
    for pointer in filter(Path.exists, layout.RAW_POINTERS):
        # `dvc import-url` also writes the address that the files came from.
        files[pointer] = _dump({"outs": _hashes_only(_load(pointer.read_bytes())["outs"])})
    if layout.DVC_CONFIG.exists():
        files[layout.DVC_CONFIG] = _dvc_config(layout.DVC_CONFIG.read_bytes())
    return {path.as_posix(): content for path, content in files.items()}


def secrets_in_tags() -> list[str]:
    """Returns the names of the settings whose secret values stand in a run's tag. Only release 0.1.0 wrote them."""
    tags, names = [run.id for run in list_runs()], set[str]()
    for content in distinct_versions(tags, layout.PARAMS):
        nightly = plain_values(content.decode(), layout.PARAMS.name).get("nightly") or {}
        names |= {f"nightly.{key}" for key in SECRET_SETTINGS if _may_be_secret(key, str(nightly.get(key) or ""))}
    for content in distinct_versions(tags, layout.DVC_CONFIG):
        kept = set(_options(_parse_config(_dvc_config(content))))
        names |= {f"{key} in {layout.DVC_CONFIG}" for _, key, _ in set(_options(_parse_config(content))) - kept}
    return sorted(names)


def _may_be_secret(key: str, value: str) -> bool:
    """A webhook's whole address is its secret, unless a variable stands in it. A git remote's secret is its login."""
    return (bool(value) and "$" not in value) if key == "webhook" else _without_login(value) != value


def _params(text: str) -> bytes:
    values = plain_values(text, layout.PARAMS.name)
    nightly = {key: value for key, value in (values.get("nightly") or {}).items() if key not in SECRET_SETTINGS}
    return _dump(values | {"nightly": nightly})


def _stage_graph(graph: bytes, lock: bytes) -> tuple[bytes, bytes]:
    """Returns dvc.yaml and dvc.lock, in which a stage of the user's keeps nothing but its outputs.

    Its command may hold a key. Its outputs must stay, or `dvc gc --all-tags` would delete them.
    """
    defined, locked = _load(graph)["stages"], read_lock(lock)
    stages = {name: stage for name, stage in defined.items() if turnback_stage(stage.get("cmd"))}
    stages = {name: {key: stage[key] for key in stage if key not in ("desc", "meta")} for name, stage in stages.items()}
    users_stages = [name for name in locked["stages"] if name not in stages]
    for name in users_stages:
        outs, definition = _hashes_only(locked["stages"].pop(name).get("outs", [])), defined.get(name.split("@")[0])
        if outs and definition:
            folder, name = definition.get("do", definition).get("wdir", "."), f"user-stage-{len(stages)}"
            stages[name] = {"cmd": UNRECORDED_COMMAND, "wdir": folder, "outs": [out["path"] for out in outs]}
            locked["stages"][name] = {"cmd": UNRECORDED_COMMAND, "outs": outs}
    return _dump({"stages": stages}), _dump(locked) if users_stages else lock


def _hashes_only(outs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Returns the outputs that lie in the workspace, with only the keys by which DVC finds their files."""
    keys = ("path", "hash", "md5", "size", "nfiles")
    return [{key: out[key] for key in keys if key in out} for out in outs if "://" not in out["path"]]


def _dvc_config(content: bytes) -> bytes:
    """Returns DVC's config with enough to find the remote, and nothing to log in with."""
    config, written = ConfigObj(), io.BytesIO()
    for section, key, value in _options(_parse_config(content)):
        if key in HARMLESS_DVC_OPTIONS:
            config.setdefault(section, {})[key] = _without_login(value)
    config.write(written)
    return written.getvalue()


def _parse_config(content: bytes) -> ConfigObj:
    try:
        return ConfigObj(content.splitlines(), encoding="utf-8", list_values=False, interpolation=False)
    except (ConfigObjError, UnicodeError):
        raise TurnbackError(f"{layout.DVC_CONFIG} cannot be read. Check it with `dvc config --list`.") from None


def _options(config: ConfigObj) -> Iterator[tuple[str, str, str]]:
    return (
        (section, key.lower(), config[section][key]) for section in config.sections for key in config[section].scalars
    )


def _without_login(address: str) -> str:
    """Returns a URL without its password, token or query. Only SSH keeps the user's name. Other text is unchanged."""
    scheme, separator, rest = address.partition("://")
    if not separator:
        return address
    login, _, place = rest.split("?")[0].split("#")[0].rpartition("@")
    user = login.partition(":")[0] if scheme.lower() == "ssh" else ""
    return f"{scheme}://{user}@{place}" if user else f"{scheme}://{place}"


def _load(content: bytes) -> Any:
    return YAML(typ="safe").load(content)


def _dump(values: Mapping[str, Any]) -> bytes:
    yaml, written = YAML(), io.BytesIO()
    yaml.dump(values, written)
    return written.getvalue()
