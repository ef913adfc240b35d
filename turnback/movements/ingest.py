"""Reads files of movements into one table for each day, and reuses what an earlier run has read.

The cache holds each file's rows, in batches of one date, and each day's table. Each is named by a hash of all that it
depends on. So a new file is the only one that is read, and only its days are put together again.
"""

import shutil
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import TypeAdapter, ValidationError

from turnback import __version__
from turnback.counts.overlaps import precedence
from turnback.model.counts import Source, Survey
from turnback.model.movements import Movements
from turnback.model.storage import write_table
from turnback.movements.read import (
    ANY_LINE,
    NOT_IN_SERVICE,
    OTHER_ROUTE,
    ROW,
    WHOLE_TRIP,
    MovementContext,
    read_movement_file,
)
from turnback.support.files.cache import file_signature, hash_of, prune_cache
from turnback.support.progress import Progress, silent
from turnback.support.threads import map_in_threads

READING = 1
"""Raise this when a file would be read differently, so that no cache of an older reading is used."""


@dataclass(frozen=True)
class _FileIndex:
    """What the cache knows of one file."""

    sources: list[Source]
    batches: dict[str, list[int]]
    """The numbers of each date's batches in the file of rows."""


_INDEX, _ACCOUNT = TypeAdapter(_FileIndex), TypeAdapter(dict[str, int])


def ingest_movements(
    files: Mapping[str, Path], context: MovementContext, into: Path, cache: Path, progress: Progress = silent
) -> Movements:
    """Reads the files, writes each day's calls and the survey to the folder `into`, and returns them."""
    cache.mkdir(parents=True, exist_ok=True)
    settings, stations = context.settings, context.stations
    reading = (settings.ingest, settings.movements.columns, settings.movements.time_zone, context.feed_zone.key)
    words = (stations.names.fingerprint, sorted(stations.unplanned_stops), stations.entrances, context.line_numbers)
    run_key = hash_of(__version__, READING, reading, words, context.line_ids)
    keys = {name: hash_of(run_key, name, file_signature(files[name])) for name in sorted(files, key=precedence)}
    sources, batches_by_day = [], defaultdict[str, dict[str, list[int]]](dict)
    for number, (name, key) in enumerate(keys.items()):
        progress("reading", number / len(keys))
        index = _cached_index(cache / key) or _read_into_cache(files[name], name, context, cache / key)
        sources += index.sources
        for day, batches in index.batches.items():
            batches_by_day[day][key] = batches
    dates = sorted({day for source in sources if source.shape == "calls" for day in source.days})
    day_keys = {day: hash_of(day, list(batches_by_day[day])) for day in dates}
    shutil.rmtree(into, ignore_errors=True)
    (into / Movements.DAYS).mkdir(parents=True)

    def put_day(day: str) -> dict[str, int]:
        entry = cache / day_keys[day]
        if not entry.exists():
            calls, account = _calls_of_day(_cached_rows(cache, batches_by_day[day]), context)
            write_table(calls, "calls", entry.with_suffix(".parquet"))
            _mark_whole(entry, _ACCOUNT.dump_json(account))
        shutil.copyfile(entry.with_suffix(".parquet"), into / Movements.DAYS / f"{day}.parquet")
        return _ACCOUNT.validate_json(entry.read_bytes())

    account = sum(map(Counter, map_in_threads(put_day, dates)), Counter[str]())
    used = (*keys.values(), *day_keys.values())
    prune_cache(cache, keep={key + suffix for key in used for suffix in ("", ".rows", ".parquet")})
    findings = [finding for source in sources for finding in source.findings]
    if not dates:
        findings.append("Warning: the movements list trips, but none of their calls. Add stop_visits.")
    Survey(sources, dict(account), findings, dates, day_types=[]).save(into)
    return Movements.load(into)


def _cached_index(entry: Path) -> _FileIndex | None:
    try:
        return _INDEX.validate_json(entry.read_bytes())
    except (OSError, ValidationError):
        return None


def _read_into_cache(path: Path, name: str, context: MovementContext, entry: Path) -> _FileIndex:
    batches = defaultdict(list)
    with pa.ipc.new_file(entry.with_suffix(".rows"), ROW) as writer:

        def keep(day: str, batch: pa.RecordBatch) -> None:
            batches[day].append(writer.stats.num_record_batches)
            writer.write_batch(batch)

        index = _FileIndex(read_movement_file(path, name, context, keep), batches)
    _mark_whole(entry, _INDEX.dump_json(index))
    return index


def _mark_whole(entry: Path, content: bytes) -> None:
    """Writes the file whose presence says that an entry is whole. A kill cannot leave half of that file."""
    entry.with_suffix(".draft").write_bytes(content)
    entry.with_suffix(".draft").replace(entry)


def _cached_rows(cache: Path, batches_by_file: dict[str, list[int]]) -> pa.RecordBatch:
    batches: list[pa.RecordBatch] = []
    for key, numbers in batches_by_file.items():
        with pa.OSFile(str(cache / f"{key}.rows")) as file:
            batches += map(pa.ipc.open_file(file).get_batch, numbers)
    return pa.concat_batches(batches)


def _calls_of_day(rows: pa.RecordBatch, context: MovementContext) -> tuple[dict[str, pa.Array], dict[str, int]]:
    """Returns the columns of a day's calls, by train and time, and the number of calls that met each fate."""
    encoded = rows["train"].dictionary_encode()
    train = pc.rank(encoded.dictionary).to_numpy().astype(np.int64)[encoded.indices.to_numpy()]
    station, line, sequence, arrive_s, leave_s = (rows[name].to_numpy() for name in ROW.names[1:])
    is_call = station != WHOLE_TRIP
    line_of_train = np.full(train.max() + 1, ANY_LINE)
    line_of_train[train[~is_call]] = line[~is_call]
    line = np.where(line_of_train[train] == ANY_LINE, line, line_of_train[train])
    time_s = np.nan_to_num(np.fmin(arrive_s, leave_s)).astype(np.int64)
    # One number sorts far quicker than three columns. A time is below 2**18, and a sequence below 2**14.
    order = np.argsort(train << 32 | time_s << 14 | sequence, kind="stable")
    order = order[(is_call & (line >= ANY_LINE))[order]]
    is_repeat = np.zeros(len(order), dtype=bool)
    is_repeat[1:] = np.all(
        [np.diff(np.nan_to_num(column[order])) == 0 for column in (train, station, arrive_s, leave_s)], 0
    )
    order = order[~is_repeat]
    account = {
        "of trips that are not in service": int((is_call & (line == NOT_IN_SERVICE)).sum()),
        "of trips on a route that is not planned": int((is_call & (line == OTHER_ROUTE)).sum()),
        "listed twice": int(is_repeat.sum()),
        "kept": len(order),
    }
    columns = {
        "train": rows["train"].take(order),
        "line_id": pa.array(context.line_ids).take(pa.array(line[order], mask=line[order] < 0)),
        "station_id": pa.array(context.stations.ids).take(station[order]),
        "arrive_s": pa.array(arrive_s[order], from_pandas=True),
        "leave_s": pa.array(leave_s[order], from_pandas=True),
    }
    return columns, account
