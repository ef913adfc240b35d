"""Plans and scores the variants of a sweep or a backtest. Each result is kept, so that no plan is made twice."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from turnback.demand.actual import actual_flows
from turnback.flows.history.in_force import (
    as_file,
    latest_for_same_service,
    needs_plan_in_force,
    plan_in_force,
    same_kind_of_day,
)
from turnback.flows.history.runs import list_runs
from turnback.flows.history.stored import md5_of, raw_input_hashes
from turnback.flows.history.versions import versions
from turnback.flows.server import prefect_server
from turnback.model.storage import read_json, write_json
from turnback.pipeline.chain import Chain, Trial
from turnback.pipeline.instance import has_auto_price
from turnback.pipeline.network import ServiceDay
from turnback.planners import chosen_planner
from turnback.settings import Settings
from turnback.stages import layout

KEPT = layout.SCRATCH / "variants"


@dataclass(frozen=True)
class Variant:
    """One plan to make."""

    label: str
    day: date | None
    settings: Settings
    is_replay: bool = False
    """Whether a past day is planned again, from only what was known before it, and scored on its real counts."""

    def follows_earlier_variants(self) -> bool:
        """Returns whether the plan in force is an earlier variant's plan, as it would be from night to night."""
        return self.is_replay and chosen_planner(self.settings.solve).stays_near_plan_in_force(self.settings)


@dataclass(frozen=True)
class Workers:
    processes: int | None
    dask_address: str | None


def plan_variants(
    variants: Sequence[Variant], chain: Chain, workers: Workers, quiet: bool
) -> dict[str, dict[str, Any]]:
    """Returns each variant's metrics by its label, or {"no_plan": why} for a variant that has no plan."""
    files = dict(zip((variant.label for variant in variants), _result_files(variants, chain), strict=True))
    waiting = [at for at, variant in enumerate(variants) if not files[variant.label].exists()]

    def keep(label: str, metrics: dict[str, Any], gtfs: bytes) -> None:
        write_json(metrics, draft := files[label].with_suffix(".draft"))
        files[label].with_suffix(".zip").write_bytes(gtfs)
        draft.replace(files[label])
        if not quiet:
            print(f"  {sum(map(Path.exists, files.values()))} of {len(files)}: {label}", flush=True)

    if not quiet:
        print(f"Making {len(waiting)} plans. {len(variants) - len(waiting)} are there from before.", flush=True)
    if waiting:
        with prefect_server():
            from turnback.flows.plan_many import Job, run_jobs

            jobs = []
            for at in waiting:
                variant = variants[at]
                earlier_results = {earlier.day: files[earlier.label] for earlier in variants[:at] if earlier.day}
                make_trial = partial(_trial, variant, chain, earlier_results)
                jobs.append(Job(variant.label, make_trial, variant.follows_earlier_variants()))
            run_jobs(jobs, keep, workers.processes, workers.dask_address)
    return {label: read_json(file) for label, file in files.items()}


def _result_files(variants: Sequence[Variant], chain: Chain) -> list[Path]:
    """Returns a file for each variant's metrics, named by a hash of everything that they depend on."""
    inputs = [versions(), raw_input_hashes()]
    published = [layout.RESULTS / "gtfs.zip", layout.IN_FORCE]
    runs = list_runs()
    history = [[run.state for run in runs], [md5_of(file) for file in published if file.exists()]]
    files: list[Path] = []
    for variant in variants:
        key: list[object] = [inputs, variant.day, variant.is_replay]
        key += [variant.settings.model_dump_json(exclude={"nightly"})]
        if has_auto_price(variant.settings):
            day = variant.day or chain.service_day(variant.settings, None).day
            key += [run.state for run in runs if run.outcome == "published" and run.date < str(day)]
        elif needs_plan_in_force(variant.settings):
            key += [history]
        key += files[-1:] if variant.follows_earlier_variants() else []
        files.append(KEPT / f"{hashlib.sha256(json.dumps(key, default=str).encode()).hexdigest()[:32]}.json")
    return files


def _trial(variant: Variant, chain: Chain, earlier_results: dict[date, Path]) -> Trial:
    settings, service = variant.settings, chain.service_day(variant.settings, variant.day)
    if variant.follows_earlier_variants():
        gtfs = _replayed_plan_in_force(settings, service, earlier_results)
    else:
        gtfs = plan_in_force(settings, service.day, service.timetable)
    with as_file(gtfs) as in_force:
        instance = chain.instance(settings, variant.day, in_force)
    flows = actual_flows(chain.counted_days(settings, variant.day), instance) if variant.is_replay else None
    return Trial(instance, settings, flows)


def _replayed_plan_in_force(settings: Settings, service: ServiceDay, earlier_results: dict[date, Path]) -> bytes:
    """Returns the backtest's latest plan for the same service, or else the latest published for an earlier day.

    With `costs.changed_trip: auto`, only days of the same kind count.
    """
    is_same_kind = same_kind_of_day(settings, service.day)
    for day, file in reversed(earlier_results.items()):
        if has_auto_price(settings) and not is_same_kind(day):
            continue
        if read_json(file).get("feed", {}).get("trips") == len(service.timetable.trips):
            return file.with_suffix(".zip").read_bytes()
    return latest_for_same_service(settings, service.day, service.timetable, only_earlier_days=True)
