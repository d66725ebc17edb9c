"""Delimited text: finds the separator, the decimal mark, the header and the units."""

import csv
import logging
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.io import text as tx
from rockcast.io.units import is_blank, is_unit

log = logging.getLogger(__name__)

_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0!|VALUE!|REF!|NUM!)|!|//|%(?![,;\t]))")
_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median|min|max|std|count):?", re.I)
_QUOTED = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,300}"(?![^,;\t\n])')
_BRACKETS = re.compile(r"(.*?)\s*[(\[{](.*)[)\]}]")
_AXIS = re.compile(r"(dept|depth|md|tvd|tvdss|time|twt|owt|inline|x)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class FileTable:
    """Columns of a file, NaN where null or not a number. Names and units are "" if not given.

    `words` holds, by column number, the cells of columns that have text in them.
    `header` holds what else the file says, such as a LAS file's WELL.
    """

    path: Path
    names: list[str]
    units: list[str]
    columns: list[np.ndarray]
    words: dict[int, list[str]] = field(default_factory=dict)
    header: dict[str, str] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def headerless(self) -> bool:
        return not any(self.names)


def read_table(path: Path | str) -> FileTable:
    """Read columns separated by commas, semicolons, tabs, bars or spaces."""
    path = Path(path)
    return parse_table(path, tx.read_text(path))


def parse_table(path: Path, text: str) -> FileTable:
    """`read_table` for the decoded `text` of `path`."""
    if '"' in text:  # a spreadsheet's cell may hold a line break
        text = _QUOTED.sub(lambda cell: cell[0].replace("\n", " "), text)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    body = [(n, line) for n, line in lines if not _COMMENT.match(line)]
    sample = [line for _, line in body[:: max(1, len(body) // 100)]]
    separator = _separator(sample)
    shape = _Shape.of([split(line, separator) for line in sample], path)
    start = _first_row(body, separator, shape)
    above = [line for n, line in lines if n < body[start][0]]
    names, units = _header(above, separator, shape.width)
    rows = _rows(path, body[start:], separator, shape, names)
    cells = [list(column) for column in zip(*rows, strict=True)]
    for i, column in enumerate(cells):
        if unit := _unit_in_cells(column):
            units[i], cells[i] = unit, [cell.removesuffix(unit).strip() for cell in column]
    columns = [
        tx.to_numbers(c, g) for c, g in zip(cells, _groupings(path, cells, separator), strict=True)
    ]
    return FileTable(path, names, units, columns, find_words(cells, columns))


def find_words(cells: list[list[str]], columns: list[np.ndarray]) -> dict[int, list[str]]:
    """The columns of `cells` that hold text, for `FileTable.words`."""
    return {
        i: cells[i]
        for i, column in enumerate(columns)
        if any(map(tx.is_unread, {cells[i][row] for row in np.flatnonzero(np.isnan(column))}))
    }


def split(line: str, separator: str) -> list[str]:
    """The cells of a line; a `separator` of " " stands for any run of white space."""
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split() if separator == " " else [c.strip() for c in line.split(separator)]
    if separator == " ":
        line = line.replace("\t", " ").strip()
    return [c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _spread(cells: list[str]) -> list[str]:
    return cells[:: max(1, len(cells) // 200)]


def _separator(sample: list[str]) -> str:
    """The separator that leaves most of the text in cells that are numbers."""

    def score(separator: str) -> int:
        rows = [split(line, separator) for line in sample]
        return sum(
            sum(map(str.isdigit, cell))
            for row in rows
            if len(row) > 1
            for cell in row
            if tx.is_number(cell)
        )

    scores = {separator: score(separator) for separator in "\t;|, "}
    if not any(scores.values()):
        return " "
    # Spaces also cut numbers out of names and dates, so a real separator may score less.
    for separator in "\t;|":
        if scores[separator] > 0.6 * max(scores.values()):
            return " " if separator == "\t" and _aligned(sample) else separator
    if scores[","] > 0.6 * scores[" "] and not _aligned(sample):
        return ","
    return " " if scores[" "] >= scores[","] else ","


def _aligned(sample: list[str]) -> bool:
    """Whether white space alone makes an even table of numbers that tabs alone do not."""
    rows = [line for line in sample if (cells := line.split()) and all(map(tx.is_number, cells))]
    if 2 * len(rows) < len(sample) or len({len(line.split()) for line in rows}) != 1:
        return False
    tabbed = [split(line, "\t") for line in rows]
    if any(tx.is_word(cell) for row in tabbed for cell in row):
        return True
    return len({len(row) for row in tabbed}) > 1 and any("\t\t" in line for line in rows)


@dataclass(frozen=True)
class _Shape:
    """What a row of data looks like: its cells, how many are text, and its first number."""

    width: int
    words: int
    key: int

    @classmethod
    def of(cls, rows: list[list[str]], path: Path) -> "_Shape":
        rows = [row for row in rows if any(map(tx.is_number, row))]
        if not rows:
            raise InputError(f"{path}: has no rows of numbers. Export the table as CSV or LAS.")
        shapes = Counter(
            (len(row), sum(map(tx.is_word, row)), [*map(tx.is_number, row)].index(True))
            for row in reversed(rows)
        )
        return cls(*shapes.most_common(1)[0][0])

    def matches(self, row: list[str]) -> bool:
        if self.key and _TOTALS.fullmatch(row[0]):
            return False
        if len(row) > self.key and tx.is_number(row[self.key]):
            return True
        return any(map(tx.is_number, row)) and sum(map(tx.is_word, row)) <= self.words


def _first_row(body: list[tuple[int, str]], separator: str, shape: _Shape) -> int:
    """Where the data start. A title may hold numbers, but a header then follows it."""
    rows = [split(line, separator) for _, line in body[:300]]
    data = [shape.matches(row) for row in rows]
    whole = [
        data[i] and sum(map(tx.is_number, row)) >= shape.width - shape.words
        for i, row in enumerate(rows)
    ]
    for i, row in enumerate(rows[:-1]):
        names = not data[i] and sum(map(tx.is_word, row)) > max(1, shape.width // 2)
        titles_above = sum(data[:i]) <= 2 and not any(whole[:i])
        if names and titles_above and (whole[i + 1] or all(data[i + 1 : i + 3])):
            return i + 1
    for i in range(len(rows)):
        if whole[i] or all(data[i : i + 2]):
            return i
    later = (i for i, (_, line) in enumerate(body) if shape.matches(split(line, separator)))
    return next(later, 0)


def _header(above: list[str], separator: str, width: int) -> tuple[list[str], list[str]]:
    """Names and units from the lines above the data, commented or not."""
    marks = [line.strip().upper() for line in above]
    if "BEGIN HEADER" in marks and "END HEADER" in marks:  # Petrel: one name a line
        listed = above[marks.index("BEGIN HEADER") + 1 : marks.index("END HEADER")]
        return [name.strip().split(",")[-1] for name in listed], [""] * len(listed)
    rows = [
        _header_cells(re.sub(r"^ *(#+|!|//|%(?=\s*[A-Za-z]))", "", line), separator, width)
        for line in above[-6:]
        if re.search(r"[^\W_]|%", line)
    ]
    named = [i for i, row in enumerate(rows) if _is_names(row, separator, width)]
    if not named:
        return [""] * width, [""] * width
    full = [i for i in named if sum(map(bool, rows[i])) >= sum(map(bool, rows[named[-1]]))]
    at = ([i for i in full if any(map(_AXIS.match, rows[i]))] or named)[-1]
    names, units = rows[at], [""] * len(rows[at])
    for row in [*rows[max(0, at - 1) : at], *rows[at + 1 :]]:
        if _is_units(row):
            # Between spaces a blank unit leaves no trace, so only the first is sure of its column.
            sure = row if separator != " " or len(row) == len(names) else row[:1]
            units = [_unwrap(unit) for unit in (sure + units[len(sure) :])[: len(names)]]
    for i, name in enumerate(names):
        if (match := _BRACKETS.fullmatch(name)) and match[1] and not match[2].isdigit():
            names[i], units[i] = match[1], units[i] or match[2].strip()
    return names, units


def _unwrap(unit: str) -> str:
    return unit[1:-1].strip() if re.fullmatch(r"\([^()]*\)|\[.*\]", unit) else unit


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    if separator != " ":
        return split(line, separator)
    ways = [split(line, " "), re.split(r"\s{2,}|\t", line.strip())]
    if '"' not in line and not line.lstrip().startswith(("(", "[")):
        ways.insert(0, re.findall(r"[^\s(\[]+(?:\s*(?:\(\S*\)|\[[^\]]*\]))?", line))
    return next((cells for cells in ways if len(cells) == width), split(line, " "))


def _is_units(row: list[str]) -> bool:
    given = [cell for cell in row if not is_blank(cell)]
    known = sum(is_unit(cell) or _unwrap(cell) != cell for cell in given)
    return (
        known > 0
        and (3 * known >= len(given) or is_unit(given[0]))
        and not any(map(_AXIS.match, row))
    )


def _is_names(row: list[str], separator: str, width: int) -> bool:
    if _is_units(row) or (separator == " " and len(row) != width):
        return False
    return sum(map(bool, row)) >= min(2, width) and any(map(tx.is_word, row))


def _rows(
    path: Path, body: list[tuple[int, str]], separator: str, shape: _Shape, names: list[str]
) -> list[list[str]]:
    """Rows of data, each with one cell a name."""
    width = len(names)
    needed = max((i + 1 for i, name in enumerate(names) if name), default=width)
    rows, numbers, skipped = [], [], []
    for number, line in body:
        row = split(line, separator)
        if shape.matches(row) or not any(map(tx.is_word, row)):
            if len(row) != width and len(row) >= needed and not any(row[width:]):
                row = (row + [""] * width)[:width]
            rows.append(row)
            numbers.append(number)
        elif any(map(tx.is_number, row)):
            skipped.append(number)
        elif (again := _header([line], separator, width)[0]) != names and set(again) & set(
            names
        ) - {""}:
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
