"""Files of counts, as a folder of days. What an earlier run has read is not read again."""

import hashlib
import secrets
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from turnback import __version__
from turnback.counts.day import put_day_together
from turnback.counts.overlaps import precedence
from turnback.counts.read import matches, read_file
from turnback.counts.records import Spool
from turnback.counts.rows import Context
from turnback.counts.shapes import with_shapes
from turnback.counts.stations import Stations
from turnback.demand.quality import find_oddities
from turnback.errors import InputError
from turnback.model.counts import DAY_TYPES, CountedDay, Counts, Source, Survey
from turnback.model.storage import read_json, read_table
from turnback.settings import IngestSettings
from turnback.support.files.ahead import ahead
from turnback.support.files.values import parse_clock
from turnback.support.progress import Progress, silent

SOURCES = TypeAdapter(list[Source])


def ingest_counts(
    files: Mapping[str, Path],
    stations: Stations,
    zone: ZoneInfo,
    settings: IngestSettings,
    into: Path,
    cache: Path,
    progress: Progress = silent,
) -> Counts:
    """`files` are by name. `cache` keeps each file's account and each day, under a key of all that they depend on."""
    cache.mkdir(parents=True, exist_ok=True)
    context = Context(stations, zone, parse_clock(settings.day_starts), secrets.randbits(62))
    shared = (
        __version__,
        settings.model_dump_json(),
        zone.key,
        stations.names.fingerprint,
        sorted(stations.other_stops),
    )
    names = sorted(files, key=precedence)
    keys = {name: _key(_key(shared), name, _signature(files[name])) for name in names}
    spool, sources, spooled = Spool(cache), dict[str, list[Source]](), set[str]()

    def read(name: str) -> None:
        if name not in spooled:
            spooled.add(name)
            sources[name] = read_file(files[name], name, settings, context, spool)
            (cache / keys[name]).write_bytes(SOURCES.dump_json(sources[name]))

    with spool.file:
        by_day: dict[str, list[str]] = defaultdict(list)
        for number, name in enumerate(names):
            progress("reading", number / len(names))
            with suppress(OSError, ValidationError):
                sources[name] = SOURCES.validate_json((cache / keys[name]).read_bytes())
            if name not in sources:
                read(name)
            for day in {day for source in sources[name] for day in source.days}:
                by_day[day].append(name)
        days = {day: cache / _key(day, [keys[name] for name in by_day[day]]) for day in sorted(by_day)}
        stale = [day for day, folder in days.items() if not folder.exists()]
        for name in dict.fromkeys(name for day in stale for name in by_day[day]):
            read(name)

        def together(day: str) -> CountedDay:
            own = [source for name in by_day[day] for source in _in_order(sources[name]) if day in source.days]
            return put_day_together(day, own, spool, stations.ids, settings.overlaps == "replace")

        for number, counted in enumerate(ahead(map(together, stale))):
            progress("days", number / len(stale))
            _keep(counted, days[stale[number]])
    _forget(cache, {*keys.values(), *(folder.name for folder in days.values())})
    shutil.rmtree(into / Counts.DAYS, ignore_errors=True)
    for day, folder in days.items():
        shutil.copytree(folder, into / Counts.DAYS / day)
    _survey(days, [source for name in names for source in sources[name]], stations, settings).save(into)
    return Counts.load(into)


def _in_order(sources: list[Source]) -> list[Source]:
    """Sheets keep their order, and the members of a zip take that of files."""
    return sorted(sources, key=lambda source: precedence(source.name.partition(", sheet ")[0].rpartition(", ")[2]))


def _key(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _signature(path: Path) -> tuple[int, ...]:
    """As git and DVC tell that a file is unchanged without reading it."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _keep(day: CountedDay, folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        day.save(Path(scratch, "day"))
        Path(scratch, "day").rename(folder)


def _forget(cache: Path, used: set[str]) -> None:
    for path in cache.iterdir():
        if path.name not in used:
            # Renamed first, so that a half-deleted day is never found under its key.
            shutil.rmtree(path.rename(path.with_suffix(".old"))) if path.is_dir() else path.unlink()


def _survey(days: dict[str, Path], sources: list[Source], stations: Stations, settings: IngestSettings) -> Survey:
    for pattern in settings.files:
        if not any(matches(pattern, source.name) for source in sources):
            names = ", ".join(source.name for source in sources[:10])
            raise InputError(f'ingest.files: "{pattern}" matches no file or sheet. Choose from {names}.')
    hours = {day: read_table(folder / "hours.parquet") for day, folder in days.items()}
    infos = {day: read_json(folder / "info.json") for day, folder in days.items()}
    counted = {day: table for day, table in hours.items() if len(table)}
    if not counted:
        raise InputError("The counts hold no entry and no journey between two stations. Give a table of either.")
    has_times = any(shape.spreads_day_totals for _, shape in with_shapes(sources)) or any(
        infos[day]["is_timed"] for day in counted
    )
    if not has_times:
        raise InputError(
            "The counts have no time of day. If a column holds it, name that in ingest.columns.time. Else add a "
            "profile to the counts: a table with the columns time and share."
        )
    account = sum((Counter(info["account"]) for info in infos.values()), Counter[str]())
    dated = {day: table for day, table in counted.items() if day not in DAY_TYPES}
    table = (
        pd.concat([table.assign(day=pd.Timestamp(day)) for day, table in dated.items()]) if dated else pd.DataFrame()
    )
    findings = [finding for source in sources for finding in source.findings]
    findings += [
        f"{what}: {count:,}." for what, count in account.items() if not what.startswith(("taps paired", "taps in"))
    ]
    findings += find_oddities(table, stations.names.titles) if dated else []
    return Survey(
        sources,
        dict(account),
        [finding[0].upper() + finding[1:] if finding.startswith("taps") else finding for finding in findings],
        list(dated),
        [day for day in days if day in DAY_TYPES],
    )
