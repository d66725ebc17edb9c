"""Delimited text: finds the separator, the decimal mark, the header and the units."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.io import text as tx
from rockcast.io.headings import petrel_block, read_headings
from rockcast.io.rows import Shape, find_separator, first_row, unrule
from rockcast.io.text import split
from rockcast.io.units import is_unit
from rockcast.io.workbook import is_workbook, read_sheets

log = logging.getLogger(__name__)

_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0!|VALUE!|REF!|NUM!)|!|//|%(?![,;\t]))")
_QUOTED = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,300}"(?![^,;\t\n])')


@dataclass(frozen=True)
class FileTable:
    """Columns of a file, NaN where null or not a number. Names and units are "" if not given.

    `words` holds, by column number, the cells of columns that have text in them.
    `header` holds the items of a LAS, DLIS or RMS header, such as WELL; `preamble` the lines
    above a plain table; `sheet` the title of its sheet in a workbook.
    """

    path: Path
    names: list[str]
    units: list[str]
    columns: list[np.ndarray]
    words: dict[int, list[str]] = field(default_factory=dict)
    header: dict[str, str] = field(default_factory=dict)
    preamble: str = ""
    sheet: str = ""

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def headerless(self) -> bool:
        return not any(self.names)

    def cells(self, column: int) -> list[str]:
        """A column as text, such as names that may happen to be numbers."""
        return self.words.get(column) or [
            f"{v:.15g}" if v == v else "" for v in self.columns[column]
        ]

    def warn_of_text(self, columns: Iterable[int]) -> None:
        """Say so if `columns`, which are used as numbers, have text that is left out."""
        for i in columns:
            if unread := [cell for cell in self.words.get(i, ()) if tx.is_unread(cell)]:
                log.warning(
                    f"{self.path}: {len(unread)} cell(s) of {self.names[i] or f'column {i + 1}'}, "
                    f"such as '{unread[0]}', are not numbers and are left out."
                )

    def take(self, rows: np.ndarray) -> "FileTable":
        words = {i: [cells[row] for row in rows] for i, cells in self.words.items()}
        return replace(self, columns=[column[rows] for column in self.columns], words=words)


def read_table(path: Path | str) -> FileTable:
    """Read columns separated by commas, semicolons, tabs, bars or spaces, or a workbook's sheet."""
    path = Path(path)
    if not is_workbook(path):
        return parse_table(path, tx.read_text(path))
    sheets = read_workbook(path)
    if len(sheets) > 1:
        titles = ", ".join(table.sheet for table in sheets)
        raise InputError(f"{path}: has tables on several sheets ({titles}). Save one by itself.")
    return sheets[0]


def read_workbook(path: Path) -> list[FileTable]:
    """The sheets that hold a table of numbers."""
    tables, errors = [], [InputError(f"{path}: has no sheet with numbers. Save it as CSV.")]
    for title, text in read_sheets(path).items():
        if any(map(tx.is_number, re.split("[\t\n]", text))):
            try:
                tables.append(replace(parse_table(path, text, "\t"), sheet=title))
            except InputError as error:
                log.warning(f"Sheet {title} is left out: {error}")
                errors.append(error)
    if not tables:
        raise errors[-1]
    return tables


def parse_table(path: Path, text: str, separator: str = "") -> FileTable:
    """`read_table` for the decoded `text` of `path`."""
    if '"' in text:  # a spreadsheet's cell may hold a line break
        text = _QUOTED.sub(lambda cell: cell[0].replace("\n", " "), text)
    text = text if separator else unrule(text)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    block = petrel_block([line for _, line in lines[:500]])
    body = [
        (n, line) for n, line in lines[block[1] + 1 if block else 0 :] if not _COMMENT.match(line)
    ]
    if not body and not block:  # tables copied from reports may be comments throughout
        body = lines = [(n, line.lstrip("#!% \t")) for n, line in lines]
    sample = [line for _, line in body[:: max(1, len(body) // 100)]]
    separator = separator or find_separator(sample)
    shape = Shape.of([split(line, separator) for line in sample], path)
    start = 0 if block else first_row(body, separator, shape)
    while (
        start and body[start - 1] != lines[0] and shape.nearly(split(body[start - 1][1], separator))
    ):
        start -= 1
    above = [line for n, line in lines if n < body[start][0]]
    names, units = _headings(above, separator, shape)
    rows = _rows(path, body[start:], separator, shape, names)
    cells = [list(column) for column in zip(*rows, strict=True)]
    for i, column in enumerate(cells):
        if unit := _unit_in_cells(column):
            units[i], cells[i] = unit, [cell.removesuffix(unit).strip() for cell in column]
    columns = [
        tx.to_numbers(c, g) for c, g in zip(cells, _groupings(path, cells, separator), strict=True)
    ]
    words = find_words(cells, columns)
    return FileTable(path, names, units, columns, words, preamble="\n".join(above))


def find_words(cells: list[list[str]], columns: list[np.ndarray]) -> dict[int, list[str]]:
    """The columns of `cells` that hold text, for `FileTable.words`."""
    return {
        i: cells[i]
        for i, column in enumerate(columns)
        if any(map(tx.is_unread, {cells[i][row] for row in np.flatnonzero(np.isnan(column))}))
    }


def _spread(cells: list[str]) -> list[str]:
    return cells[:: max(1, len(cells) // 200)]


def _headings(above: list[str], separator: str, shape: Shape) -> tuple[list[str], list[str]]:
    """A header may leave out the text that starts each row, such as a horizon's name."""
    names, units = read_headings(above, separator, shape.width)
    width = shape.width - shape.key
    if shape.key and (not any(names) or len(names) <= width):
        rest, their_units = read_headings(above, separator, width)
        # Elsewhere the missing name could be any; OpendTect's headers are comments.
        if any(rest) and len(rest) <= width and any(map(_COMMENT.match, above)):
            return [""] * shape.key + rest, [""] * shape.key + their_units
    return names, units


def period(names: list[str]) -> int:
    """The width of one block, where the same columns stand side by side several times."""
    keys = [name.casefold() for name in names]
    repeats = (n for n in range(2, len(keys)) if all(keys) and keys == keys[:n] * (len(keys) // n))
    return next(repeats, len(keys))


def _rows(
    path: Path, body: list[tuple[int, str]], separator: str, shape: Shape, names: list[str]
) -> list[list[str]]:
    """Rows of data, each with one cell a name."""
    width, given = len(names), {*names} - {""}
    needed = max((i + 1 for i, name in enumerate(names) if name), default=width)
    rows, numbers, skipped, block = [], [], [], period(names)
    for number, line in body:
        row = split(line, separator)
        if shape.matches(row) or not any(map(tx.is_word, row)):
            whole = len(row) >= needed or len(row) % block == 0
            if len(row) != width and whole and not any(row[width:]):
                row = (row + [""] * width)[:width]
            rows.append(row)
            numbers.append(number)
        elif any(map(tx.is_number, row)):
            skipped.append(number)
        elif (again := read_headings([line], separator, width)[0]) != names and {*again} & given:
            raise InputError(f"{path}: line {number} starts a second table. Give it its own file.")
    if skipped:
        log.warning(f"{path}: skipped {len(skipped)} line(s) of text, first line {skipped[0]}.")
    tx.blank_ragged(path, rows, numbers, width)
    return rows


def _unit_in_cells(column: list[str]) -> str:
    """The unit that follows the numbers of a column, as in 507.1 m or 25%, if they share one."""
    matches = [re.fullmatch(r"[-+\d.,]*\d ?([^\d\s.,].*)", cell) for cell in _spread(column)]
    found = [match[1] for match in matches if match and is_unit(match[1])]
    bare = sum(tx.is_number(cell) and cell[-1] != "%" for cell in _spread(column))
    return found[0] if len(set(found)) == 1 and len(found) > bare else ""


def _groupings(path: Path, cells: list[list[str]], separator: str) -> list[str]:
    """For each column, the mark that separates thousands in a cell such as 1,234 or 1.234."""
    if not any("," in "".join(column) for column in cells):
        return [""] * len(cells)
    marks = [tx.decimal_marks(_spread(column)) for column in cells]
    overall = set().union(*marks) or ({","} if separator == ";" else set())
    groupings = []
    for column, own in zip(cells, marks, strict=True):
        proved = own or overall
        doubtful = (cell for cell in column if "," in cell and tx.is_number(cell))
        if len(proved) != 1 and not own and (cell := next(doubtful, None)):
            raise InputError(
                f"{path}: the comma in {cell} could mark decimals or thousands. "
                "Export the table with decimal points and no thousands separators."
            )
        groupings.append(",."[proved == {","}] if len(proved) == 1 else "")
    return groupings
