"""Writes the working timetable's workbook, in a child process, so that the report can be made at the same time.

XlsxWriter is pure Python, so a thread would not help. The child reads the sheets as JSON, and prints the workbook.
"""

import io
import json
import subprocess
import sys
from datetime import date, datetime

from turnback.errors import PassingError

Sheets = dict[str, dict[str, list[str]]]
"""The cells by sheet and by the heading of their column."""


def as_workbook(sheets: Sheets, day: date) -> bytes:
    """Returns an Excel workbook in which every cell is text. It is dated `day`, so equal sheets give equal bytes."""
    command = [sys.executable, "-P", "-m", __name__, day.isoformat()]
    child = subprocess.run(command, input=json.dumps(sheets).encode(), capture_output=True)
    if child.returncode:
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise PassingError(f"timetable.xlsx could not be written ({reason}). Check the free memory, and run again.")
    return child.stdout


def _write(sheets: Sheets, created: datetime) -> bytes:
    from xlsxwriter import Workbook

    with Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": created})
        bold = book.add_format({"bold": True})
        for name, columns in sheets.items():
            sheet, rows = book.add_worksheet(name.capitalize()), max(map(len, columns.values()))
            for column, (heading, cells) in enumerate(columns.items()):
                sheet.write_string(0, column, heading, bold)
                sheet.set_column(column, column, min(45, 4 + max(map(len, [heading, *cells]))))
                for row, cell in enumerate(cells, 1):
                    sheet.write_string(row, column, cell)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, rows, len(columns) - 1)
    return content.getvalue()


if __name__ == "__main__":
    sys.stdout.buffer.write(_write(json.load(sys.stdin.buffer), datetime.fromisoformat(sys.argv[1])))
