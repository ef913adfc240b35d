"""Reads the period for which a feed's publisher vouches, from feed_info.txt."""

import zipfile
import zlib
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import PurePosixPath

from turnback.errors import InputError
from turnback.gtfs.feed import Feed
from turnback.support.files.dates import parse_date
from turnback.support.files.delimited import parse_sheet
from turnback.support.files.text import read_bytes, unpack

NAMES = ("feed_info.txt", "feed_info.csv")
UNLIMITED = {"feed_start_date": date.min, "feed_end_date": date.max}


@lru_cache(maxsize=1)
def stated_period(feed: Feed) -> tuple[date, date]:
    """Returns the feed's first and last day. A date that is missing or cannot be read sets no limit."""
    period = dict(UNLIMITED)
    with suppress(InputError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        if (content := _content(feed)).strip():
            sheet = parse_sheet(content, NAMES[0], UNLIMITED)
            for heading in UNLIMITED:
                with suppress(ValueError, IndexError):
                    period[heading] = parse_date(sheet.optional(heading).iloc[0])
    return period["feed_start_date"], period["feed_end_date"]


def _content(feed: Feed) -> bytes:
    if feed.path.is_dir():
        return next((read_bytes(file) for file in sorted(feed.path.iterdir()) if file.name.lower() in NAMES), b"")
    with zipfile.ZipFile(feed.path) as archive:
        for name in archive.namelist():
            if PurePosixPath(name.lower().replace("\\", "/")).name in NAMES:
                with archive.open(name) as stream:
                    return unpack(stream, name)
    return b""
