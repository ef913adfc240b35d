"""Plans and scores each member, and keeps its result, so that none is made twice."""

import hashlib
import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from turnback.build import Inputs, default_day, read_counts, read_day
from turnback.counts.find import visible_files
from turnback.demand.actual import actual_flows
from turnback.flows.history.stored import md5_of
from turnback.flows.history.versions import versions
from turnback.flows.server import prefect_server
from turnback.flows.workspace import count_files
from turnback.gtfs import Feed
from turnback.model import Counts
from turnback.model.storage import read_json, write_json
from turnback.settings import Settings
from turnback.stages import layout
from turnback.trial import Trial

KEPT = layout.SCRATCH / "members"


@dataclass(frozen=True)
class Member:
    label: str
    day: date | None
    settings: Settings
    on_counts: bool = False
    """Whether it is scored on its day's real counts, and not on the forecast."""


@dataclass(frozen=True)
class Workers:
    processes: int | None
    dask_address: str | None


def plan_members(members: Sequence[Member], workers: Workers, quiet: bool) -> dict[str, dict[str, Any]]:
    """By label: the metrics of the plan and of the feed's timetable, or the reason why there is no plan."""
    raw = visible_files(layout.RAW_FEED) + list(count_files().values())
    shared = json.dumps([versions(), [(file.as_posix(), md5_of(file)) for file in raw]])
    files = {member.label: KEPT / f"{_key(member, shared)}.json" for member in members}
    waiting = [member for member in members if not files[member.label].exists()]

    def keep(label: str, result: dict[str, Any]) -> None:
        write_json(result, draft := files[label].with_suffix(".draft"))
        draft.replace(files[label])
        if not quiet:
            print(f"  {sum(map(Path.exists, files.values()))} of {len(files)}: {label}", flush=True)

    if not quiet:
        print(f"Making {len(waiting)} plans. {len(members) - len(waiting)} are there from before.", flush=True)
    if waiting:
        with _trials(waiting) as trials, prefect_server():
            from turnback.flows.many.fan_out import fan_out

            fan_out(trials, keep, len(waiting), workers.processes, workers.dask_address)
    return {label: read_json(file) for label, file in files.items()}


def _key(member: Member, shared: str) -> str:
    own = member.settings.model_dump_json(exclude={"nightly"})
    return hashlib.sha256(f"{shared} {member.day} {member.on_counts} {own}".encode()).hexdigest()[:32]


@contextmanager
def _trials(members: Sequence[Member]) -> Iterator[Iterator[tuple[str, Trial]]]:
    """Each is built when it is needed, and holds all that a worker needs. What members share is read once."""
    feed, files = Feed(layout.RAW_FEED), count_files()

    @cache
    def counts(chosen: str) -> Counts:
        into = Path(tempfile.mkdtemp(dir=scratch))
        return read_counts(feed, files, Settings.model_validate_json(chosen), into, layout.INGEST_CACHE)

    @lru_cache(maxsize=2)
    def inputs(day: date | None, chosen: str) -> Inputs:
        settings = Settings.model_validate_json(chosen)
        own = counts(settings.model_dump_json(include={"ingest", "network"}))
        return read_day(feed, own, settings, day or default_day(own.survey.dates, feed, settings))

    def trial(member: Member) -> tuple[str, Trial]:
        own = inputs(member.day, member.settings.model_dump_json(include={"ingest", "network", "fit"}))
        instance = own.instance(member.settings)
        flows = actual_flows(own.history, instance) if member.on_counts else None
        return member.label, Trial(instance, member.settings, flows)

    with tempfile.TemporaryDirectory() as scratch:
        yield map(trial, members)
