"""Edits a working timetable as a planner would: with a library for speed, or by typing into real LibreOffice."""

import shutil
import subprocess
from xml.sax.saxutils import escape

import openpyxl
from conftest import needed


class Book:
    """A workbook whose rows are found by their cells."""

    def __init__(self, path):
        self.book = openpyxl.load_workbook(path)

    def rows(self, sheet, **cells):
        """The numbers of the rows that have these cells. An underscore in a heading stands for a space."""
        wanted = {self.column(sheet, heading): text for heading, text in cells.items()}
        rows = enumerate(self.book[sheet].iter_rows(min_row=2, values_only=True), 2)
        return [number for number, row in rows if all(row[at - 1] == text for at, text in wanted.items())]

    def column(self, sheet, heading):
        return [cell.value for cell in self.book[sheet][1]].index(heading.replace("_", " ")) + 1

    def cell(self, sheet, row, heading):
        return self.book[sheet].cell(row, self.column(sheet, heading))

    def set(self, sheet, row, **cells):
        for heading, value in cells.items():
            self.cell(sheet, row, heading).value = value
        return row

    def add(self, sheet, **cells):
        return self.set(sheet, self.book[sheet].max_row + 1, **cells)

    def delete(self, sheet, **cells):
        for row in reversed(self.rows(sheet, **cells)):
            self.book[sheet].delete_rows(row)

    def save(self, path):
        self.book.save(path)
        return path


def type_in_libreoffice(source, targets, typed):
    """Opens the workbook, types each text into its cell, given as (sheet, "B7"), and saves it as .xlsx or .ods."""
    if not (office := shutil.which("soffice")):
        needed("no LibreOffice on PATH")
    profile = source.parent / "libreoffice"
    start = [office, "--headless", "--norestore", f"-env:UserInstallation={profile.as_uri()}"]
    subprocess.run([*start, "--terminate_after_init"], check=True, capture_output=True, timeout=240)
    filters = {".xlsx": "Calc MS Excel 2007 XML", ".ods": "calc8"}
    macro = [
        "Sub Edit",
        "Dim options(0) As New com.sun.star.beans.PropertyValue",
        'options(0).Name = "Hidden" : options(0).Value = True',
        f'book = StarDesktop.loadComponentFromURL("{source.as_uri()}", "_blank", 0, options())',
        *(
            f'book.Sheets.getByName("{sheet}").getCellRangeByName("{cell}").FormulaLocal = "{text}"'
            for (sheet, cell), text in typed.items()
        ),
        'options(0).Name = "FilterName"',
        *(
            f'options(0).Value = "{filters[target.suffix]}" : book.storeToURL("{target.as_uri()}", options())'
            for target in targets
        ),
        "book.close(True)",
        "End Sub",
    ]
    (profile / "user/basic/Standard/Module1.xba").write_text(
        '<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" '
        f'script:language="StarBasic">{escape(chr(10).join(macro))}</script:module>'
    )
    subprocess.run([*start, "macro:///Standard.Module1.Edit"], check=True, capture_output=True, timeout=240)
