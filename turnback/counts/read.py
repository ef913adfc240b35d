"""Reads each table of a file into the spool, by whichever shape it has."""

import re
from fnmatch import fnmatch
from pathlib import Path

from turnback.counts.headings import is_heading
from turnback.counts.layout import find_layout
from turnback.counts.matrix import MatrixReader, find_corner
from turnback.counts.records import Spool, day_name
from turnback.counts.rows import Context, RowReader
from turnback.counts.shapes import GRID_SHAPE, SHAPES, with_shapes
from turnback.errors import InputError
from turnback.model.counts import Source
from turnback.settings import IngestSettings, TableSettings
from turnback.support.files.containers import open_tables
from turnback.support.files.table import Table
from turnback.support.files.text import fold
from turnback.support.files.values import format_span


def read_file(path: Path, name: str, settings: IngestSettings, context: Context, spool: Spool) -> list[Source]:
    """Reads every table of a file into the spool, and returns how each table was understood.

    No error leaves here with another library's message in it or chained to it, since that may quote a card number.
    """
    failure: Exception
    try:
        return _read_tables(path, name, settings, context, spool)
    except InputError as error:
        failure = InputError(error)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        failure = RuntimeError(
            f"{name}: reading it failed with {type(error).__name__}, whose message is left out because it may quote "
            "a card number. This is a fault in Turnback."
        ).with_traceback(error.__traceback__)
    # Raised outside the `except` blocks, so that Python does not chain the first error to it.
    raise failure


def _read_tables(path: Path, name: str, settings: IngestSettings, context: Context, spool: Spool) -> list[Source]:
    """In a workbook, a sheet that is no table of counts is passed over, as long as another is one."""
    chosen = {fold(heading) for own in (settings, *settings.files.values()) for heading in own.columns.values()}
    sources, failures = [], []
    for table in open_tables(path, name, lambda cell: is_heading(cell) or fold(cell) in chosen):
        own = _settings_for(table, settings)
        if any(changes.skip and matches(pattern, table.name) for pattern, changes in settings.files.items()):
            sources.append(_passed_over(table, "ingest.files says so"))
            continue
        try:
            reader = _recognise(table, own, context)
        except InputError as error:
            if not table.sheet:
                raise
            failures.append(error)
            sources.append(_passed_over(table, "it is no table of counts"))
            continue
        if isinstance(reader, MatrixReader) and (whole := _larger_matrix(reader, sources)):
            sources.append(_passed_over(table, f"it has fewer stations than {whole}, for the same day"))
        else:
            sources.append(_read(reader, spool))
    if not sources or (failures and not any(source.days for source in sources)):
        raise failures[0] if failures else InputError(f"{name}: it holds no table. Export it again, or leave it out.")
    return sources


def _settings_for(table: Table, settings: IngestSettings) -> TableSettings:
    own: TableSettings = settings
    for pattern, changes in settings.files.items():
        if matches(pattern, table.name):
            own = own.model_copy(update=changes.model_dump(exclude_unset=True, exclude={"skip"}))
    return own


def matches(pattern: str, name: str) -> bool:
    """A pattern is tried on a table's whole name, and on its file, its member of a zip and its sheet."""
    parts = [name, *re.split(", sheet |, |/", name)]
    return any(fnmatch(own.lower(), pattern.lower()) for part in parts for own in (part, re.sub(r"^\d+-", "", part)))


def _recognise(table: Table, settings: TableSettings, context: Context) -> RowReader | MatrixReader:
    chosen = SHAPES[settings.shape] if settings.shape else None
    corner = find_corner(table) if chosen is None or chosen.is_grid else None
    if chosen and chosen.is_grid and not corner:
        raise InputError(
            f"{table.name}: no row and column name the same stations, so it is no matrix. Check ingest.shape."
        )
    header = table.top[table.header_row(is_heading)]
    has_roles = sum(map(is_heading, header)) >= 3
    if corner and (settings.shape or not has_roles or header is table.top[corner[0]]):
        return MatrixReader(table, corner, settings, context)
    return RowReader(table, find_layout(table, settings, context.stations), settings, context)


def _larger_matrix(reader: MatrixReader, sources: list[Source]) -> str | None:
    """A workbook often has the whole matrix first, and then parts of it."""
    day = reader.own_day()
    for source, shape in with_shapes(sources) if reader.table.sheet else ():
        is_larger = shape.is_grid and source.rows.get("kept", 0) > len(reader.labels)
        if is_larger and source.days == [day_name(day)]:
            return source.name
    return None


def _read(reader: RowReader | MatrixReader, spool: Spool) -> Source:
    days = {day for numbers, records in reader.blocks() for day in spool.add(reader.table.name, numbers, records)}
    if isinstance(reader, MatrixReader):
        return reader.source(GRID_SHAPE, GRID_SHAPE.description.format(rows_are=reader.rows_are), reader.assumed, days)
    layout = reader.layout
    if (
        reader.has_steps
        and layout.shape.counts_periods
        and not reader.settings.bin_s
        and "end" not in layout.columns.by_role
        and reader.step_s >= 60
    ):
        layout.assumptions.append(
            f"A count is taken to cover {format_span(reader.step_s)} from its time (ingest.bin_s)."
        )
    return reader.source(layout.shape, layout.describe(), layout.assumptions, days)


def _passed_over(table: Table, why: str) -> Source:
    return Source(table.name, "skipped", f"passed over, as {why}", [], {}, [], 0, [])
