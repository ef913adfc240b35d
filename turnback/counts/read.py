"""Reads each table of one file into the spool, with the reader that suits the table."""

import re
from fnmatch import fnmatch
from pathlib import Path

from turnback.counts.headings import is_heading
from turnback.counts.layout import find_layout
from turnback.counts.matrix import MatrixCorner, MatrixReader, find_corner
from turnback.counts.reader import ReadContext, TableReader
from turnback.counts.records import day_name
from turnback.counts.rows import RowReader
from turnback.counts.shapes import SHAPES, with_shapes
from turnback.counts.spool import Spool
from turnback.errors import InputError
from turnback.model.counts import Source
from turnback.settings import IngestSettings, TableSettings
from turnback.support.files.containers import open_tables
from turnback.support.files.table import Table
from turnback.support.files.text import fold


def read_file(path: Path, name: str, settings: IngestSettings, context: ReadContext, spool: Spool) -> list[Source]:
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


def matches_table(pattern: str, table_name: str) -> bool:
    """Returns whether a key of `ingest.files` matches a table's whole name, or its folder, file, zip member or sheet.

    Case does not matter, and nor does the number that a workspace may put before a file's name.
    """
    parts = [table_name, *re.split(", sheet |, |/", table_name)]
    parts += [re.sub(r"^\d+-", "", part) for part in parts]
    return any(fnmatch(part.lower(), pattern.lower()) for part in parts)


def _read_tables(path: Path, name: str, settings: IngestSettings, context: ReadContext, spool: Spool) -> list[Source]:
    """Does the work of `read_file`. A sheet that is no table of counts is passed over, if another sheet is one."""
    sections = (settings, *settings.files.values())
    chosen_headings = {fold(heading) for section in sections for heading in section.columns.values()}
    sources = []
    sheet_errors = []
    for table in open_tables(path, name, lambda cell: is_heading(cell) or fold(cell) in chosen_headings):
        if any(section.skip and matches_table(pattern, table.name) for pattern, section in settings.files.items()):
            sources.append(_passed_over(table, "ingest.files says so"))
            continue
        try:
            reader = _choose_reader(table, _settings_for(table, settings), context)
        except InputError as error:
            if not table.sheet:
                raise
            sheet_errors.append(error)
            sources.append(_passed_over(table, "it is no table of counts"))
            continue
        if isinstance(reader, MatrixReader) and (larger := _larger_matrix(reader, sources)):
            sources.append(_passed_over(table, f"it has fewer stations than {larger}, for the same day"))
        else:
            sources.append(_read_into_spool(reader, spool))
    if sheet_errors and not any(source.days for source in sources):
        raise sheet_errors[0]
    if not sources:
        raise InputError(f"{name}: it holds no table. Export it again, or leave it out.")
    return sources


def _settings_for(table: Table, settings: IngestSettings) -> TableSettings:
    """Returns the settings, changed by each entry of `ingest.files` that matches the table."""
    table_settings: TableSettings = settings
    for pattern, section in settings.files.items():
        if matches_table(pattern, table.name):
            table_settings = table_settings.model_copy(update=section.model_dump(exclude_unset=True, exclude={"skip"}))
    return table_settings


def _choose_reader(table: Table, settings: TableSettings, context: ReadContext) -> TableReader:
    """Returns the reader for the table. Raises an InputError if the table cannot be read as counts."""
    if settings.shape is None:
        corner = find_corner(table)
        if corner and not _has_header_apart_from(table, corner):
            return MatrixReader(table, corner, settings, context)
    elif SHAPES[settings.shape].is_grid:
        corner = find_corner(table)
        if corner is None:
            raise InputError(
                f"{table.name}: no row and column name the same stations, so it is no matrix. Check ingest.shape."
            )
        return MatrixReader(table, corner, settings, context)
    return RowReader(table, find_layout(table, settings, context.stations), settings, context)


def _has_header_apart_from(table: Table, corner: MatrixCorner) -> bool:
    """Returns whether a row other than the corner's has three usual headings. Then the corner is a coincidence."""
    header_row = table.header_row(is_heading)
    return header_row != corner.row and sum(map(is_heading, table.top[header_row])) >= 3


def _larger_matrix(reader: MatrixReader, earlier_sources: list[Source]) -> str | None:
    """Returns the name of an earlier matrix of the same day with more stations, if the reader's table is a sheet.

    A workbook often has the whole matrix first, and then parts of it, which must not replace the whole.
    """
    if not reader.table.sheet:
        return None
    day = day_name(reader.day())
    for source, shape in with_shapes(earlier_sources):
        if shape.is_grid and source.days == [day] and source.rows.get("kept", 0) > len(reader.column_labels):
            return source.name
    return None


def _read_into_spool(reader: TableReader, spool: Spool) -> Source:
    days: set[str] = set()
    for day_numbers, records in reader.blocks():
        days.update(spool.add(reader.table.name, day_numbers, records))
    return reader.source(days)


def _passed_over(table: Table, reason: str) -> Source:
    description = f"passed over, as {reason}"
    return Source(table.name, "skipped", description, assumed=[], rows={}, findings=[], step_s=0, days=[])
