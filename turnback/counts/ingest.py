"""Reads files of counts into a folder of days, and reuses what an earlier run has read.

The cache holds a JSON file for each file of counts, which says how its tables were read, and a folder for each day.
Each is named by a hash of all that it depends on. Records are not cached, so to build a day again, all files that
count that day are read again.
"""

import secrets
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

from turnback import __version__
from turnback.counts.day import build_day
from turnback.counts.overlaps import precedence
from turnback.counts.read import read_file
from turnback.counts.reader import ReadContext
from turnback.counts.spool import Spool
from turnback.counts.stations import Stations
from turnback.counts.survey import make_survey
from turnback.model.counts import CountedDay, Counts, Source
from turnback.settings import IngestSettings
from turnback.support.files.cache import file_signature, hash_of, prune_cache
from turnback.support.files.values import parse_clock
from turnback.support.progress import Progress, silent
from turnback.support.threads import map_in_threads

READING = 2
"""Raise this when a file would be read differently, so that no cache of an older reading is used."""
_SOURCE_LIST = TypeAdapter(list[Source])


def ingest_counts(
    files: Mapping[str, Path],
    stations: Stations,
    zone: ZoneInfo,
    settings: IngestSettings,
    into: Path,
    cache: Path,
    progress: Progress = silent,
) -> Counts:
    """Reads the files, writes each day and the survey to the folder `into`, and returns them as Counts.

    `files` maps the name that the user is shown to each file's path. `zone` is the feed's time zone.
    """
    cache.mkdir(parents=True, exist_ok=True)
    context = ReadContext(stations, zone, parse_clock(settings.day_starts), salt=secrets.randbits(62))
    with closing(Spool(cache)) as spool:
        count_files = _CountFiles(files, settings, context, cache, spool)
        files_by_day = count_files.find_days(progress)
        day_folders = {
            day: cache / hash_of(day, [count_files.cache_keys[name] for name in files_by_day[day]])
            for day in sorted(files_by_day)
        }
        new_days = [day for day, folder in day_folders.items() if not folder.exists()]
        for day in new_days:
            for name in files_by_day[day]:
                count_files.read_once(name)

        def build_and_save(day: str) -> None:
            sources = count_files.sources_of_day(day, files_by_day[day])
            _save_atomically(
                build_day(day, sources, spool, stations.ids, settings.overlaps == "replace"), day_folders[day]
            )

        for number, _ in enumerate(map_in_threads(build_and_save, new_days)):
            progress("days", number / len(new_days))

    prune_cache(cache, keep={*count_files.cache_keys.values(), *(folder.name for folder in day_folders.values())})
    shutil.rmtree(into / Counts.DAYS, ignore_errors=True)
    for day, folder in day_folders.items():
        shutil.copytree(folder, into / Counts.DAYS / day)
    make_survey(day_folders, count_files.all_sources(), context, settings).save(into)
    return Counts.load(into)


class _CountFiles:
    """The files of one run, in order of precedence. A file is read at most once, and only if the cache will not do."""

    def __init__(
        self, paths: Mapping[str, Path], settings: IngestSettings, context: ReadContext, cache: Path, spool: Spool
    ) -> None:
        self.paths = paths
        self.settings = settings
        self.context = context
        self.cache = cache
        self.spool = spool
        self.names = sorted(paths, key=precedence)
        stations = context.stations
        run_key = hash_of(
            __version__,
            settings.model_dump_json(),
            context.zone.key,
            stations.names.fingerprint,
            sorted(stations.unplanned_stops),
            sorted(stations.entrances.items()),
            READING,
        )
        self.cache_keys = {name: hash_of(run_key, name, file_signature(paths[name])) for name in self.names}
        self._sources: dict[str, list[Source]] = {}
        self._spooled: set[str] = set()

    def find_days(self, progress: Progress) -> dict[str, list[str]]:
        """Returns the names of the files that count each day. Reads the files that the cache does not know."""
        files_by_day = defaultdict(list)
        for number, name in enumerate(self.names):
            progress("reading", number / len(self.names))
            if not self._load_from_cache(name):
                self.read_once(name)
            for day in {day for source in self._sources[name] for day in source.days}:
                files_by_day[day].append(name)
        return files_by_day

    def read_once(self, name: str) -> None:
        """Reads a file into the spool, unless this run has already done so."""
        if name not in self._spooled:
            self._spooled.add(name)
            self._sources[name] = read_file(self.paths[name], name, self.settings, self.context, self.spool)
            (self.cache / self.cache_keys[name]).write_bytes(_SOURCE_LIST.dump_json(self._sources[name]))

    def sources_of_day(self, day: str, names: list[str]) -> list[Source]:
        """Returns the tables of the named files that count the day, in order of precedence."""
        in_order = [source for name in names for source in sorted(self._sources[name], key=_precedence_within_file)]
        return [source for source in in_order if day in source.days]

    def all_sources(self) -> list[Source]:
        """Returns every table of every file."""
        return [source for name in self.names for source in self._sources[name]]

    def _load_from_cache(self, name: str) -> bool:
        """Takes the description of a file's tables from the cache, and returns whether the cache had it."""
        try:
            self._sources[name] = _SOURCE_LIST.validate_json((self.cache / self.cache_keys[name]).read_bytes())
        except (OSError, ValidationError):
            return False
        return True


def _precedence_within_file(source: Source) -> tuple[object, ...]:
    """Returns a sort key that orders the members of a zip as files are ordered, and leaves sheets in their order."""
    without_sheet = source.name.partition(", sheet ")[0]
    return precedence(without_sheet.rpartition(", ")[2])


def _save_atomically(day: CountedDay, folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        day.save(Path(scratch, "day"))
        Path(scratch, "day").rename(folder)
