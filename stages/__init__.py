"""The stages of dvc.yaml, a module each: load files, call the stage's function in the pipeline, and save files.

They run in a workspace's root folder.
"""

import importlib

from turnback.errors import InputError

STAGES = (
    *("generate", "ingest", "movements", "network", "fit", "running", "instance", "solve"),
    *("export", "simulate", "report", "handover", "publish"),
)


def run_stage(name: str) -> None:
    if name not in STAGES:
        raise InputError(f"dvc.yaml calls turnback-stage with one of {', '.join(STAGES)}. Use `turnback run`.")
    print(name, flush=True)
    importlib.import_module(f"{__name__}.{name}").run()
