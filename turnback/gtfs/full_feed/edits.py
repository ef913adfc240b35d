"""Edits the text of a standard GTFS file, so that every row that is not edited keeps its bytes."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice

from turnback.gtfs.full_feed.spec import Row

_ROWS_AT_A_TIME = 50_000


def with_rows(chunks: Iterator[bytes], rows: Iterable[Row]) -> Iterator[bytes]:
    """Yields the file, and then the rows in the file's columns."""
    first = next(chunks)
    header = first[: first.find(b"\n") + 1 or None].decode("utf-8-sig")
    headings, line_end = next(csv.reader([header])), _line_end(header)
    for chunk in chain([first], chunks):
        yield chunk
    if not chunk.endswith(b"\n"):
        yield b"\n" if chunk.endswith(b"\r") else line_end.encode()
    cells = (map(row.get, headings) for row in rows)
    while text := _as_text(islice(cells, _ROWS_AT_A_TIME), line_end):
        yield text.encode()


def with_services(chunks: Iterator[bytes], services: Mapping[str, str]) -> Iterator[bytes]:
    """Yields trips.txt, with the service_id that `services` gives for a trip_id in place of that trip's own."""
    lines = list(io.StringIO(b"".join(chunks).decode(), newline=""))
    headings = next(csv.reader([lines[0].removeprefix("\ufeff")]))
    trip_at, service_at = headings.index("trip_id"), headings.index("service_id")
    texts, start = [], 0
    rows = csv.reader(lines, skipinitialspace=True)
    for cells in rows:
        # A quoted cell may hold a line end, so a row may take several lines.
        text, start = "".join(lines[start : rows.line_num]), rows.line_num
        if len(cells) > max(trip_at, service_at) and (service := services.get(cells[trip_at].strip())):
            cells[service_at] = service
            text = _as_text([cells], _line_end(lines[0]))
        texts.append(text)
    yield "".join(texts).encode()


def _line_end(line: str) -> str:
    return "\r\n" if line.endswith("\r\n") else "\n"


def _as_text(rows: Iterable[Iterable[str | None]], line_end: str) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(rows)
    return text.getvalue()
