"""A matrix of a whole day's journeys, either way round, with or without totals in its margins."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np
import pandas as pd

from turnback.counts.headings import gates_in, is_total
from turnback.counts.records import Records, make_records
from turnback.counts.rows import Context, Reader
from turnback.counts.shapes import GRID_SHAPE
from turnback.settings import TableSettings
from turnback.support.arrays import Ints
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S, decimal_mark, parse_count

_ENDS = re.compile(r"(?P<origins>origin|\bfrom\b|\bentr|\bo\b)|(?P<destinations>dest|\bto\b|\bexit|\bd\b)")


def find_corner(table: Table) -> tuple[int, int] | None:
    """The row of the column labels and the column of the row labels, which name mostly the same stations."""
    for row, cells in enumerate(table.top[:20]):
        for column in range(min(3, len(cells))):
            across = {fold(label) for label in takewhile(bool, cells[column + 1 :])}
            down = [fold(below[column]) for below in table.top[row + 1 :] if below[column:] and below[column]]
            shared = len(across & set(down))
            if shared >= max(2, 0.6 * min(len(across), len(set(down)))) and len(across) > 0.4 * len(set(down)):
                return row, column
    return None


class MatrixReader(Reader):
    def __init__(self, table: Table, corner: tuple[int, int], settings: TableSettings, context: Context) -> None:
        super().__init__(table, corner[0], settings, context)
        self.column = corner[1]
        self.labels = list(takewhile(bool, table.top[corner[0]][self.column + 1 :]))
        self.assumed: list[str] = []
        self.rows_are: str = settings.rows_are or ""

    def blocks(self) -> Iterator[tuple[Ints, Records]]:
        grid = pd.concat(self.table.blocks(self.header_row)).iloc[:, self.column : self.column + 1 + len(self.labels)]
        grid = grid.apply(lambda cells: cells.str.strip()).set_axis(
            ["station", *map(str, range(len(self.labels)))], axis=1
        )
        grid = grid[grid.ne("").any(axis=1)]
        names = grid["station"]
        is_margin = names.map(
            lambda name: not name or (is_total(name) and not self.context.stations.knows(name))
        ).astype(bool)
        fates = {
            "below the matrix": (names.duplicated() & ~is_margin).cummax().to_numpy(),
            "totals or notes": (is_margin | grid.iloc[:, 1:].eq("").all(axis=1)).to_numpy(),
        }
        labels = {heading: f"column {self.column + at + 1}" for at, heading in enumerate(grid.columns)}
        sheet = Sheet(self.table.name, grid[self.settle(fates, len(grid))], labels)
        self.rows["kept"] = len(sheet.cells)
        self.rows_are = self.rows_are or self._orientation(list(names[is_margin]))
        down = self.context.stations.numbers(sheet, "station")
        across = np.array(self.context.stations.numbers_in_header(self.table, self.header_row, self.labels))
        mark = (not self.table.is_typed and self.settings.decimal) or decimal_mark(
            pd.unique(sheet.cells.iloc[:, 1:].to_numpy().ravel())
        )
        mark = mark or ("." if self.table.is_typed else None)
        counts = np.column_stack(
            [
                sheet.parse(str(at), lambda text: parse_count(text, mark)).to_numpy(dtype=float)
                for at in range(len(across))
            ]
        )
        self.findings["negative counts, which are left out"] = int((counts < 0).sum())
        for at in np.flatnonzero([is_total(label) for label in self.labels]):
            wrong = (
                abs(np.nansum(counts[:, [not is_total(label) for label in self.labels]], axis=1) - counts[:, at]) > 1
            )
            self.findings["rows that do not add up to their total"] += int(wrong.sum())
        row, column = np.nonzero((counts >= 0) & (down >= 0)[:, None] & (across >= 0) & (down[:, None] != across))
        origin, destination = (down[row], across[column])[:: 1 if self.rows_are == "origins" else -1]
        fields = {
            "station": origin,
            "destination": destination,
            "count": counts[row, column],
            "key": row * len(across) + column,
        }
        yield (
            np.full(len(row), self.own_day()),
            make_records(len(row), **fields, span_s=DAY_S, kind=GRID_SHAPE.record_kinds[0]),
        )

    def _orientation(self, margin_rows: list[str]) -> str:
        """The totals say what the rows are. Else a word at the corner does, or one further right names the columns."""
        for labels, gate in ((list(filter(is_total, self.labels)), "entry"), (margin_rows, "exit")):
            if len(gates := gates_in(" ".join(labels))) == 1:
                return "origins" if gate in gates else "destinations"
        for cells in reversed(self.table.top[: self.header_row + 1]):
            for at, cell in enumerate(cells[: self.column + 1] if cells is self.table.top[self.header_row] else cells):
                if match := _ENDS.search(cell.lower().replace("_", " ")):
                    is_about_columns = at > self.column or bool(
                        re.match(r"[a-z ]*(->|\u2192)\W*$", cell.lower()[match.start() :])
                    )
                    return "origins" if (match.lastgroup == "origins") != is_about_columns else "destinations"
        self.assumed.append("Its rows are taken to be origins. If not, set ingest.rows_are to destinations.")
        return "origins"
