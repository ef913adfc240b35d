"""Makes a new workspace, from the user's files or from an example."""

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import chdir
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from turnback.counts.find import find_count_files
from turnback.errors import InputError, did_you_mean
from turnback.examples import (
    bart,
    bart_2013,
    bengaluru,
    blanco,
    boston,
    cadarso,
    canca,
    city,
    city_movements,
    shapes,
    wang,
)
from turnback.examples.case import Case
from turnback.flows.workspace.batches import copy_files, in_order_of_name
from turnback.flows.workspace.dvc import start_tracking
from turnback.flows.workspace.git import git
from turnback.flows.workspace.stage_graph import new_stage_graph, upgraded_stage_graph
from turnback.gtfs import Feed
from turnback.movements.tell_apart import counts_and_movements
from turnback.planners import chosen_planner
from turnback.settings.file import change_settings, commented_settings, parse_settings
from turnback.settings.nightly import SECRET_SETTINGS
from turnback.stages import layout
from turnback.stages.day import run_file

CASES: dict[str, Callable[[int], Case]] = {
    "blanco": lambda seed: blanco.case_study(),
    "blanco-slides": lambda seed: blanco.slides(),
    "canca": lambda seed: canca.corridor(),
    "wang": lambda seed: wang.yizhuang(),
    "cadarso": cadarso.c5,
    "cadarso-c3c4": cadarso.c3_and_c4,
    **{f"blanco-{shape}": partial(shapes.generate, shape) for shape in shapes.SHAPES},
}
REAL_EXAMPLES = ("bengaluru", "bart", "boston")
EXAMPLES = ("city", "city-movements", *REAL_EXAMPLES, *CASES)
WORKSPACE_NAMES = (layout.PARAMS, layout.PIPELINE, layout.RUN, layout.RAW_FEED.parent, Path(".dvc"))


@dataclass(frozen=True)
class WorkspaceInputs:
    write: Callable[[Path, Path], None]
    """Fills the folders for the feed and for the counts."""
    title: str = "Turnback's settings."
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    write_movements: Callable[[Path, Path, Path], None] | None = None
    """Fills the folder for movements, given those two folders and that one."""


def own_inputs(
    feed: Path | None, counts: Sequence[Path], movements: Sequence[Path] = (), assignments: Sequence[str] = ()
) -> WorkspaceInputs:
    """Returns the user's inputs, after checking that the feed can be read and that the other files exist.

    Files among the counts that hold movements are taken as such. The `assignments` may name their columns.
    """
    if feed is None or not counts:
        raise InputError("A workspace needs both a feed and counts. Give --gtfs FEED and --counts FILE.")
    source = Feed(feed)
    for table in source.members:
        source.sheet(table)
    settings = parse_settings(change_settings("", assignments, layout.PARAMS.name), layout.PARAMS)
    files, recorded = counts_and_movements(find_count_files(counts), settings.movements)
    if not files:
        raise InputError(f"{recorded[0].name} holds movements of trains. Give counts of passengers with --counts too.")
    recorded = in_order_of_name(dict.fromkeys([*recorded, *find_count_files(movements)]))
    inputs = WorkspaceInputs(partial(_copy, source.path.absolute(), [file for file in files if file not in recorded]))
    return replace(inputs, write_movements=lambda *folders: copy_files(recorded, folders[-1])) if recorded else inputs


def example_inputs(name: str, data: Path | None, seed: int) -> WorkspaceInputs:
    """Returns an example's inputs: generated from the seed, or read from the folder `data`."""
    name = next((known for known in EXAMPLES if known.lower() == name.lower()), name)
    if name not in EXAMPLES:
        raise InputError(f'No example "{name}".{did_you_mean(name, EXAMPLES)} Choose from {", ".join(EXAMPLES)}.')
    if data and name not in REAL_EXAMPLES:
        raise InputError(f"The example {name} is generated, and takes no --data. Name the example with --example.")
    if name == "city":
        return WorkspaceInputs(partial(city.write_city, seed=seed), city.TITLE, city.SETTINGS)
    if name == "city-movements":
        write_movements = partial(city_movements.write_city_movements, seed=seed)
        return WorkspaceInputs(
            partial(city.write_city, seed=seed), city_movements.TITLE, city.SETTINGS, write_movements
        )
    if name in CASES:
        case = CASES[name](seed)
        return WorkspaceInputs(case.write, case.title, case.settings)
    if data is None:
        raise InputError(f"The {name} example needs its files. Give their folder with --data.")
    if name == "boston":
        files = own_inputs(data / boston.FEED, [data / boston.COUNTS], [data / file for file in boston.MOVEMENTS])
        return replace(files, title=boston.TITLE, settings=boston.SETTINGS)
    if name == "bart" and not (data / bart.COUNTS).exists() and (data / bart_2013.COUNTS).exists():
        return _bart_of_2013(data)
    if name == "bart":
        return WorkspaceInputs(own_inputs(data / bart.FEED, [data / bart.COUNTS]).write, bart.TITLE, bart.SETTINGS)
    files = own_inputs(data / bengaluru.FEED, [data / bengaluru.COUNTS])
    return WorkspaceInputs(files.write, bengaluru.TITLE, bengaluru.settings(data))


def _bart_of_2013(data: Path) -> WorkspaceInputs:
    files = own_inputs(data / bart.FEED, [data / bart_2013.COUNTS])

    def write(feed_folder: Path, counts_folder: Path) -> None:
        files.write(feed_folder, counts_folder)
        bart_2013.write_profile(counts_folder)

    return WorkspaceInputs(write, bart_2013.TITLE, bart_2013.settings(data))


def create_workspace(root: Path, inputs: WorkspaceInputs, assignments: Sequence[str]) -> None:
    """Makes the workspace. Nothing is made unless the inputs and the settings can be read."""
    if root.is_file():
        raise InputError(f"{root} is a file. Name a folder for the workspace, before --counts.")
    if taken := [name for name in WORKSPACE_NAMES if (root / name).exists()]:
        raise InputError(f"{root} already has {taken[0]}. Choose another folder.")
    params = change_settings(commented_settings(inputs.settings, inputs.title), assignments, layout.PARAMS.name)
    settings = parse_settings(params, layout.PARAMS)
    chosen_planner(settings.solve)
    raw = root / layout.RAW_FEED.parent
    raw.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=raw.parent) as scratch:
        feed, counts, movements = (Path(scratch, raw.name, folder.name) for folder in layout.RAW_FOLDERS)
        inputs.write(feed, counts)
        if inputs.write_movements:
            inputs.write_movements(feed, counts, movements)
        Path(scratch, raw.name).rename(raw)
    with chdir(root):
        layout.IN_FORCE.touch()
        layout.RUN.write_bytes(run_file(None).encode())
        layout.PIPELINE.write_bytes(new_stage_graph())
        layout.PIPELINE.write_bytes(upgraded_stage_graph() or new_stage_graph())
        is_new_to_git = not Path(".git").exists()
        git("init", "--quiet")
        start_tracking([folder for folder in layout.RAW_FOLDERS if folder.exists()])
        if is_new_to_git:
            secrets = [f"nightly.{key}=" for key in SECRET_SETTINGS if getattr(settings.nightly, key)]
            layout.PARAMS.write_bytes(change_settings(params, secrets, layout.PARAMS.name).encode())
            _commit_first_files()
        layout.PARAMS.write_bytes(params.encode())


def _commit_first_files() -> None:
    """Gives a new repository a first commit, without which `dvc metrics diff` shows nothing."""
    files = (layout.PARAMS, layout.RUN, layout.PIPELINE, layout.IN_FORCE, layout.DVC_CONFIG, *layout.RAW_POINTERS)
    git("add", "--force", *(str(file) for file in files if file.exists()), "data/raw/.gitignore")
    git("-c", f"core.hooksPath={os.devnull}", "commit", "--quiet", "--no-gpg-sign", "--message", "Make the workspace")


def _copy(feed: Path, counts: Sequence[Path], feed_folder: Path, counts_folder: Path) -> None:
    feed_folder.mkdir(parents=True)
    if feed.is_dir():
        files = [file for file in feed.iterdir() if file.suffix.lower() in (".txt", ".geojson") and file.is_file()]
        for name in sorted({*(file.name for file in files), *Feed(feed).members.values()}):
            shutil.copyfile(feed / name, feed_folder / name)
    else:
        shutil.copyfile(feed, feed_folder / "gtfs.zip")
    copy_files(counts, counts_folder)
