"""Excel workbooks, through openpyxl."""

import csv
import io
import warnings
import zipfile
from pathlib import Path

from rockcast.errors import InputError
from rockcast.io.text import read_bytes, tidy


def is_workbook(path: Path) -> bool:
    """Whether a file is an .xlsx or .xlsm workbook, whatever it is called."""
    if read_bytes(path, 4) != b"PK\x03\x04":
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return path.suffix.lower() in (".xlsx", ".xlsm")


def read_sheets(path: Path) -> dict[str, str]:
    """Each visible sheet by its title, as text with tabs. Formulas give their saved values."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{path}: workbooks need an extra: pip install 'rockcast[excel]'. Or save it as CSV."
        ) from None
    sheets = {}
    try:
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some writers state too few rows
                    sheets[sheet.title] = _text([*sheet.iter_rows(values_only=True)])
    except Exception as error:  # archives and XML fail in many ways
        raise InputError(f"{path}: is a damaged workbook ({error}). Save it again.") from None
    return sheets


def _text(rows: list[tuple[object, ...]]) -> str:
    used = sorted({i for row in rows for i, cell in enumerate(row) if cell is not None})
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        ["" if i >= len(row) or row[i] is None else " ".join(str(row[i]).split()) for i in used]
        for row in rows
    )
    return tidy(text.getvalue())
