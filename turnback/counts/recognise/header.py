"""Finds the header of a table of counts, which may have several rows or none, and makes one row of headings of it."""

from collections import Counter
from itertools import zip_longest
from typing import Literal

from turnback.counts.cells import is_clock, is_date, is_missing, is_number, is_timestamp, month_of
from turnback.counts.periods import period_of
from turnback.counts.stations import Stations
from turnback.counts.words import UNKNOWN, is_heading, meanings
from turnback.errors import InputError
from turnback.settings import TableSettings
from turnback.support.files.table import Table
from turnback.support.files.text import fold

_Kind = Literal["", "number", "date", "clock", "station", "text"]
_MOST_HEADER_ROWS = 3
_ROWS_COMPARED = 12


def numbered_heading(position: int) -> str:
    """Returns the heading of a column that has none."""
    return f"column {position + 1}"


def with_one_header_row(table: Table, settings: TableSettings, stations: Stations) -> tuple[Table, range]:
    """Returns the table with one row of headings, and the rows of `top` that this row replaces, which may be none.

    Raises an InputError if the table is empty.
    """
    if not any(map(any, table.top)):
        raise InputError(f"{table.name}: the file is empty. Export it again.")
    if table.has_own_header:
        return table, range(1)
    top = _Top(table, stations, {fold(heading) for heading in (*settings.columns.values(), *settings.count_columns)})
    rows = top.find_header()
    if given := settings.header_rows:
        rows = range(max(min(given) - 1, 0), max(given))
        if rows.stop > len(table.top):
            raise InputError(f"{table.name}: it has no row {rows.stop}. Correct ingest.header_rows.")
    return table.with_header(rows, top.headings(rows)), rows


class _Top:
    """The first rows of a table, all of one width, with the kind of each cell."""

    def __init__(self, table: Table, stations: Stations, given_headings: set[str]) -> None:
        self.table = table
        self.given_headings = given_headings
        self.rows = [list(row) for row in zip(*zip_longest(*table.top, fillvalue=""), strict=True)]
        kind_of = {cell: _kind(cell, stations) for row in self.rows for cell in set(row)}
        self.kinds = [[kind_of[cell] for cell in row] for row in self.rows]
        self.columns = range(len(self.rows[0]))

    def find_header(self) -> range:
        """Returns the rows of the header."""
        scores = [self._score(row) for row in range(len(self.rows))]
        best = scores.index(max(scores))
        if scores[best] < 2 or self._matching_values(best) > 1:
            widths = [min(sum(map(bool, cells)), 3) for cells in self.rows]
            widest = widths.index(max(widths))
            if self._matching_values(widest):
                return range(widest, widest)
            best = best if scores[best] and widths[best] > 1 else widest
        first, last = best, best
        while last - first + 1 < _MOST_HEADER_ROWS:
            if first and self._needs_row_above(range(first, last + 1)):
                first -= 1
            elif last + 2 < len(self.rows) and self._is_subheader(last + 1):
                last += 1
            else:
                break
        return range(first, last + 1)

    def headings(self, rows: range) -> list[str]:
        """Returns a heading for each column. A column that has values and no heading is called by its number."""
        headings = self._joined(rows) if rows else [""] * len(self.columns)
        own_width = max((len(self.table.top[row]) for row in rows), default=len(headings))
        last_heading = max((at for at, heading in enumerate(headings) if heading), default=len(headings))
        below = [cells for cells in self.rows[rows.stop :] if any(cells)]
        for at in self.columns:
            filled = sum(bool(cells[at]) for cells in below)
            # Right of the last heading, a text file's values are a fault, and a sheet's few values are remarks.
            is_column = filled > 0 if at < last_heading else self.table.is_typed and 2 * filled > len(below)
            if is_column and not headings[at]:
                headings[at] = numbered_heading(at)
        return [" ".join(heading.split()) for heading in headings[:own_width]]

    def _joined(self, rows: range) -> list[str]:
        """Returns the header's cells joined from top to bottom. A merged cell heads the figures to its right too."""
        headings = list(self.rows[rows[-1]])
        for row in reversed(rows[:-1]):
            above = ""
            for at in self.columns:
                holds_figures = self._kind_below(rows[-1], at) == "number"
                above = self.rows[row][at] or (above if headings[at] and holds_figures else "")
                if above != headings[at] and (holds_figures or not is_heading(headings[at])):
                    headings[at] = f"{above} {headings[at]}".strip()
                above = above if holds_figures else ""
        return headings

    def _kind_below(self, row: int, column: int) -> _Kind:
        """Returns the commonest kind of value in a column below a row."""
        below = Counter(kinds[column] for kinds in self.kinds[row + 1 : row + 1 + _ROWS_COMPARED] if kinds[column])
        return below.most_common(1)[0][0] if below else ""

    def _score(self, row: int) -> int:
        """Returns the number of the row's distinct cells that look like headings of the values below them."""
        headings = set()
        for at, (cell, kind) in enumerate(zip(self.rows[row], self.kinds[row], strict=True)):
            if kind and kind != "number":
                below = self._kind_below(row, at)
                differs = below not in (kind, "", "text") and (kind, below) != ("text", "station")
                is_named = kind == "text" and (is_heading(cell) or fold(cell) in self.given_headings)
                recurs = any(cells[at] == cell for cells in self.rows[row + 1 :] if cells != self.rows[row])
                if differs or (is_named and not recurs):
                    headings.add(cell)
        return len(headings)

    def _matching_values(self, row: int) -> int:
        """Returns the number of the row's dates, times and stations that stand above others, as in a row of data."""
        kinds = enumerate(self.kinds[row])
        return sum(kind in ("date", "clock", "station") and kind == self._kind_below(row, at) for at, kind in kinds)

    def _has_gaps(self, rows: range) -> bool:
        """Returns whether these header rows leave a column of values without a heading of its own."""
        headings = [heading for at, heading in enumerate(self._joined(rows)) if self._kind_below(rows[-1], at)]
        return "" in headings or len(set(headings)) < len(headings)

    def _needs_row_above(self, rows: range) -> bool:
        """Returns whether the row above is part of the header, and no title."""
        above = self.rows[rows.start - 1]
        if not any(above[1:]):
            return False
        if self._has_gaps(rows):
            return True
        # Such as "Entries" above some hours, and "Exits" above others.
        over_figures = [cell for at, cell in enumerate(above) if cell and self._kind_below(rows[-1], at) == "number"]
        return not above[0] and len(over_figures) > 1 and all(map(_says_what_is_counted, over_figures))

    def _is_subheader(self, row: int) -> bool:
        """Returns whether a row below a header row is part of the header, and no row of data."""
        cells, kinds = self.rows[row], self.kinds[row]
        over_figures = [at for at in self.columns if kinds[at] and self._kind_below(row, at) == "number"]
        if len(over_figures) < 2 or "station" in kinds[:1] or self._matching_values(row):
            return False
        if any(kinds[at] == "number" for at in over_figures):
            are_hours = all(period_of(cells[at]) for at in over_figures)
            return are_hours and self._has_gaps(range(row - 1, row))
        return True


def _kind(cell: str, stations: Stations) -> _Kind:
    if is_missing(cell):
        return ""
    if is_number(cell):
        return "number"
    if is_timestamp(cell) or is_date(cell) or month_of(cell):
        return "date"
    if is_clock(cell):
        return "clock"
    return "station" if stations.knows(cell) else "text"


def _says_what_is_counted(cell: str) -> bool:
    return period_of(cell) is not None or (bool(meanings(cell)) and UNKNOWN not in meanings(cell))
