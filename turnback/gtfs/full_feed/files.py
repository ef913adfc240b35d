"""Copies a feed's files as standard GTFS: in UTF-8, with commas, under GTFS's names, and in no folder."""

import codecs
import csv
from collections.abc import Iterator
from functools import partial
from pathlib import PurePosixPath

from turnback.errors import InputError
from turnback.gtfs.feed import REQUIRED_COLUMNS, Feed
from turnback.gtfs.full_feed.spec import FILES, HEADINGS, standard_cells, standard_heading
from turnback.support.files.containers import is_hidden
from turnback.support.files.delimited import parse_blocks
from turnback.support.files.sheet import Sheet

_LONGEST_HEADER_BYTES = 100_000
_END_OF_FILE = b"\x1a"
"""Ctrl-Z, with which old Windows programs end a file."""


def copy_files(feed: Feed) -> tuple[dict[str, Iterator[bytes]], list[str]]:
    """Returns each file's bytes by its name in the whole feed, and notes for the user. The bytes are read when used.

    A file that is standard already, or is not part of GTFS, keeps its very bytes. So does one that cannot be read.
    """
    files, rewritten, notes = {}, [], []
    for name, member in _members_by_name(feed).items():
        files[name] = feed.chunks(member)
        if name not in FILES or feed.is_blank(member) or _is_standard(feed, member):
            continue
        try:
            for _ in _blocks(feed, name, member):
                pass
        except InputError as error:
            notes.append(f"The whole feed has {name} as it was, since the file cannot be read. {error}")
        else:
            files[name] = _as_standard_text(_blocks(feed, name, member))
            rewritten.append(name)
    if rewritten:
        notes.append(f"The whole feed has these files respelled as standard GTFS: {', '.join(sorted(rewritten))}.")
    return files, notes


def _members_by_name(feed: Feed) -> dict[str, str]:
    """Returns each file's path in the operator's feed, by its name in the whole feed. Hidden files are left out."""
    paths = {member: PurePosixPath(member.replace("\\", "/").lstrip("/")) for member in feed.file_names()}
    folder = paths[feed.members["stop_times"]].parent
    members = {f"{name}.txt": member for name, member in feed.members.items() if f"{name}.txt" in FILES}
    # Of two files that would get one name, such as shapes.txt and Shapes.csv, the one that has it already comes first.
    for member, path in sorted(paths.items(), key=lambda item: (item[1].parent != folder, item[1].name not in FILES)):
        inner = path.relative_to(folder) if path.is_relative_to(folder) else path
        if member in members.values() or any(map(is_hidden, inner.parts)):
            continue
        standard = str(inner).lower().replace(".csv", ".txt")
        names = [standard] * (standard in FILES) + [str(inner), str(path)]
        members.setdefault(next((name for name in names if name not in members), member), member)
    return members


def _is_standard(feed: Feed, member: str) -> bool:
    """Returns whether a file is UTF-8 text whose first line has GTFS's headings, between commas."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in feed.chunks(member):
            decoder.decode(chunk)
            if b"\0" in chunk or _END_OF_FILE in chunk:
                return False
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    with feed.open(member) as stream:
        header = stream.readline(_LONGEST_HEADER_BYTES).decode("utf-8-sig", "ignore")
    header = header.removesuffix("\n").removesuffix("\r")
    if "\r" in header:
        return False
    headings = next(csv.reader([header]), [])
    is_spelled_right = all(heading and heading == standard_heading(heading.strip()) for heading in headings)
    return is_spelled_right and any(heading in HEADINGS for heading in headings)


def _blocks(feed: Feed, name: str, member: str) -> Iterator[Sheet]:
    return parse_blocks(partial(feed.open, member), name, REQUIRED_COLUMNS.get(name.removesuffix(".txt"), HEADINGS))


def _as_standard_text(blocks: Iterator[Sheet]) -> Iterator[bytes]:
    for number, block in enumerate(blocks):
        yield standard_cells(block.cells).to_csv(index=False, header=number == 0, lineterminator="\n").encode()
