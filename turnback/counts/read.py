"""Reads each table of one file into the spool, with the reader that suits the table."""

import re
from collections.abc import Callable
from fnmatch import fnmatch
from pathlib import Path

from turnback.counts.matrix import MatrixReader, find_corner
from turnback.counts.reader import ReadContext, TableReader
from turnback.counts.recognise import Recogniser
from turnback.counts.records import day_name
from turnback.counts.rows import LayoutChangedError, RowReader
from turnback.counts.shapes import SHAPES, with_shapes
from turnback.counts.spool import Spool
from turnback.counts.words import day_kind, is_heading, meanings, usual_role
from turnback.errors import InputError, NotATableError
from turnback.model.counts import DAY_TYPES, Source
from turnback.settings import IngestSettings, TableSettings
from turnback.support.files.containers import open_tables
from turnback.support.files.table import Table
from turnback.support.files.text import fold


def read_file(
    path: Path,
    name: str,
    settings: IngestSettings,
    context: ReadContext,
    spool: Spool,
    watch: Callable[[TableReader], None] = lambda reader: None,
) -> list[Source]:
    """Reads every table of a file into the spool, and returns how each table was understood.

    `watch` is given each table's reader before it starts.

    No error leaves here with another library's message in it or chained to it, since that may quote a card number.
    """
    failure: Exception
    try:
        return _read_tables(path, name, settings, context, spool, watch)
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


def _read_tables(
    path: Path,
    name: str,
    settings: IngestSettings,
    context: ReadContext,
    spool: Spool,
    watch: Callable[[TableReader], None],
) -> list[Source]:
    """Does the work of `read_file`. A sheet that is no table of counts is passed over, if another sheet is one."""
    sections = (settings, *settings.files.values())
    chosen_headings = {fold(heading) for section in sections for heading in section.columns.values()}

    def is_known(cell: str) -> bool:
        return is_heading(cell) or context.stations.is_named(cell)

    sources = []
    sheet_errors = []
    for table in open_tables(path, name, lambda cell: is_heading(cell) or fold(cell) in chosen_headings, is_known):
        if any(section.skip and matches_table(pattern, table.name) for pattern, section in settings.files.items()):
            sources.append(_passed_over(table, "ingest.files says so"))
            continue
        table_settings = settings_for(table.name, settings)
        if not table_settings.shape and (reason := _why_no_counts_by_name(table, sources)):
            sources.append(_passed_over(table, f"{reason}. To read it, give its shape in ingest.files"))
            continue
        try:
            reader = _choose_reader(table, table_settings, context)
        except NotATableError as error:
            if not table.sheet and not table.name.lower().endswith(".json"):
                raise
            sheet_errors += [error] * bool(table.sheet)
            sources.append(_passed_over(table, "it is no table of counts"))
            continue
        if isinstance(reader, MatrixReader) and (larger := _larger_matrix(reader, sources)):
            sources.append(_passed_over(table, f"it has fewer stations than {larger}, for the same day"))
        else:
            watch(reader)
            sources.append(_read_into_spool(reader, spool))
    if sheet_errors and not any(source.days for source in sources):
        raise sheet_errors[0]
    if not sources:
        raise InputError(f"{name}: it holds no table. Export it again, or leave it out.")
    return sources


def settings_for(table_name: str, settings: IngestSettings) -> TableSettings:
    """Returns the settings of one table: those for all files, changed by each entry of `ingest.files` that matches."""
    values = {name: getattr(settings, name) for name in TableSettings.model_fields}
    for pattern, section in settings.files.items():
        if matches_table(pattern, table_name):
            values |= {name: getattr(section, name) for name in section.model_fields_set - {"skip"}}
    return TableSettings.model_construct(**values)


def _why_no_counts_by_name(table: Table, earlier_sources: list[Source]) -> str | None:
    """Returns why a sheet's name shows that it must not be read beside the workbook's other sheets, or None."""
    words = meanings(table.sheet)
    if "other_measure" in words and not words & {"entry", "exit"}:
        return "its name speaks of another measure than entries, exits or journeys"
    has_average_days = any(set(source.days) & set(DAY_TYPES[:-1]) for source in earlier_sources)
    if "total" in words and has_average_days and not day_kind(table.sheet):
        return "its name speaks of a total, and other sheets have the average days"
    return None


def _choose_reader(table: Table, settings: TableSettings, context: ReadContext) -> TableReader:
    """Returns the reader for the table. Raises an InputError if the table cannot be read as counts."""
    if not any(map(any, table.top)) and table.has_own_header:
        raise NotATableError(f"{table.name}: it holds no list of records. Export the counts as one, or as CSV.")
    if settings.shape is None and not (settings.count_columns or settings.header_rows):
        corner = find_corner(table)
        if corner and not _has_header_apart_from(table, corner.row) and not corner.has_times_beside(table):
            return MatrixReader(table, corner, settings, context)
    elif settings.shape and SHAPES[settings.shape].is_grid:
        corner = find_corner(table)
        if corner is None:
            raise InputError(
                f"{table.name}: no row and column name the same stations, so it is no matrix. Check ingest.shape."
            )
        return MatrixReader(table, corner, settings, context)
    return RowReader(Recogniser(table, settings, context.stations), context)


def _has_header_apart_from(table: Table, row: int) -> bool:
    """Returns whether another row has three usual headings. Then a matrix's corner in this row is a coincidence."""
    header_row = table.header_row(lambda cell: bool(usual_role(cell)))
    return header_row != row and sum(bool(usual_role(cell)) for cell in table.top[header_row]) >= 3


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
    try:
        for day_numbers, records in reader.blocks():
            days.update(spool.add(reader.table.name, day_numbers, records))
    except LayoutChangedError:
        spool.forget(reader.table.name)
        return _read_into_spool(reader, spool)
    return reader.source(days)


def _passed_over(table: Table, reason: str) -> Source:
    description = f"passed over, as {reason}"
    return Source(table.name, "skipped", description, assumed=[], rows={}, findings=[], step_s=0, days=[])
