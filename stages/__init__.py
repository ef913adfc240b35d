"""The stages of dvc.yaml, a module each: files and settings in, files out. They run in a workspace's root."""

import importlib
import sys

from turnback.errors import InputError, exit_code_of

STAGES = ("generate", "ingest", "network", "fit", "instance", "solve", "export", "simulate", "report", "publish")


def run_stage(name: str) -> None:
    if name not in STAGES:
        raise InputError(f"dvc.yaml calls turnback-stage with one of {', '.join(STAGES)}. Use `turnback run`.")
    print(name, flush=True)
    importlib.import_module(f"{__name__}.{name}").run()


def main() -> int:
    return exit_code_of(lambda: run_stage(" ".join(sys.argv[1:])))
