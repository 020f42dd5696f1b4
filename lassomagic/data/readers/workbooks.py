"""Sheets of workbooks: .xlsx through openpyxl, and .xls, .xlsb and .ods through calamine."""

from __future__ import annotations

import io
import warnings
import zipfile

import pandas as pd

from lassomagic.data.readers.layout import HEAD_ROWS, as_frame, find_header, without_margins
from lassomagic.data.readers.reading import Loaded, Reading, shown
from lassomagic.data.readers.signatures import OLD_OFFICE
from lassomagic.data.readers.sources import Source
from lassomagic.errors import DataError
from lassomagic.extras import import_extra
from lassomagic.wording import listed


def read_workbook(source: Source, reading: Reading) -> Loaded:
    notes: list[str] = []
    cells = _sheet(source, reading.sheet, notes).iloc[:, : reading.columns.last]
    cells.iloc[:, : reading.columns.first - 1] = ""
    if reading.header is None or reading.naming == "letters":
        cells.iloc[: reading.rows.first - 1] = ""
    head = cells.iloc[: HEAD_ROWS + max(reading.rows.first, reading.header or 0)]
    header, above = find_header(head.fillna("").to_numpy().tolist(), reading, notes)
    cells.index, cells.columns = (pd.RangeIndex(1, length + 1) for length in cells.shape)
    body = cells.iloc[above:]
    # pandas gives NaN for errors such as #DIV/0!, and empty text for an empty cell.
    body = body.fillna("#N/A").where(body != "")
    body = without_margins(body, reading, notes)
    # A sheet keeps numbers as numbers, so any cell that arrives as text was stored as text.
    return Loaded(as_frame(header, body, reading, notes, lambda _: True), notes)


def _sheet(source: Source, wanted: str, notes: list[str]) -> pd.DataFrame:
    # openpyxl warns of styles and other things that have no bearing on the values.
    with warnings.catch_warnings(action="ignore"), _workbook(source) as book:
        names = [str(name) for name in book.sheet_names]
        choices = listed([shown(name) for name in names])
        if wanted and wanted not in names:
            raise DataError(f"{source.name} has no sheet {shown(wanted)}; it has {choices}")
        name, cells = _first_table(book, [wanted] if wanted else _visible_sheets(book))
    if cells.empty:
        raise DataError(f"{shown(wanted) if wanted else source.name} is empty")
    if len(names) > 1 and not wanted:
        notes.append(f"Of the sheets {choices}, this is {shown(name)}; sheet() chooses.")
    return cells


def _workbook(source: Source) -> pd.ExcelFile:
    raw = source.read()
    if raw.startswith(OLD_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in raw:
            raise DataError(f"{source.name} has a password; save it without one")
    else:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            is_xlsx = not {"xl/workbook.bin", "content.xml"} & set(archive.namelist())
        if is_xlsx:
            import_extra("openpyxl", "reading Excel files")
            return pd.ExcelFile(io.BytesIO(raw), engine="openpyxl")
    import_extra("python_calamine", "reading .xls, .xlsb and .ods files")
    return pd.ExcelFile(io.BytesIO(raw), engine="calamine")


def _visible_sheets(book: pd.ExcelFile) -> list[str]:
    if hasattr(book.book, "worksheets"):  # The book is openpyxl's, and not calamine's.
        return [sheet.title for sheet in book.book.worksheets if sheet.sheet_state == "visible"]
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    return [
        sheet.name
        for sheet in book.book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _first_table(book: pd.ExcelFile, names: list[str]) -> tuple[str, pd.DataFrame]:
    """Return the name and cells of the first sheet that holds a table.

    A sheet of one column is usually a cover note, and is taken only for want of another.
    """
    found = "", pd.DataFrame()
    for name in names:
        cells = pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
        if (cells != "").any().sum() > 1:
            return name, cells
        found = (name, cells) if found[1].empty else found
    return found
