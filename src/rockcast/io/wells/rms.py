"""RMS's ASCII wells: a version, a type, the head, the list of logs, then x, y, TVDSS and logs."""

import re
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.io import text as tx
from rockcast.io.tables import FileTable
from rockcast.io.wells import mnemonics as mn

_NUMBER = r"[-+]?\d[\d.eE+-]*"
_START = re.compile(
    rf"\s*1\.0+\s*\n[^\n]*\n\s*(\S[^\n]*?)((?:[ \t]+{_NUMBER}){{2,}})[ \t]*\n\s*(\d+)[ \t]*\n"
)


def is_rms_well(text: str) -> bool:
    return _START.match(text) is not None


def parse_rms_well(path: Path, text: str) -> FileTable:
    """The header has WELL, X, Y, the datum KB if given, and CODES:<log> for a discrete log.

    The format has no units. Depths are in metres, as RMS writes them unless told otherwise.
    """
    start = _START.match(text)
    assert start is not None
    *name, x, y, datum = f"{start[1]}{start[2]}".split()
    if not name or not tx.is_number(x) or abs(float(datum)) > 9000:  # the datum is optional
        name, x, y, datum = [*name, x], y, datum, ""
    header = {"RMS": "yes", "WELL": " ".join(name).strip('"'), "X": x, "Y": y, "KB": datum}
    first = text.count("\n", 0, start.end()) + 1
    lines = [
        (n, cells)
        for n, line in enumerate(text[start.end() :].split("\n"), first)
        if (cells := line.split())
    ]
    logs, rows = [cells for _, cells in lines[: int(start[3])]], lines[int(start[3]) :]
    if not rows or any(tx.is_number(cells[0]) for cells in logs):
        raise InputError(
            f"{path}: has fewer logs or rows than an RMS well should. Export it again."
        )
    if words := [n for n, cells in rows if tx.is_word(cells[0])]:
        raise InputError(f"{path}: line {words[0]} starts a second well. Give it its own file.")
    names = ["X", "Y", "TVDSS", *(cells[0] for cells in logs)]
    header |= {f"CODES:{c[0]}": " ".join(c[2:]) for c in logs if c[1:2] == ["DISC"]}
    values = [cells for _, cells in rows]
    tx.blank_ragged(path, values, [n for n, _ in rows], len(names))
    columns = [tx.to_numbers(column) for column in zip(*values, strict=True)]
    if not any(mn.is_one_of(name, mn.DEPTHS) for name in names):
        names.append("MD")
        head = [float(x), float(y), -float(datum or 0)]
        columns.append(_along_hole(np.column_stack(columns[:3]), head))
    units = ["m" if mn.is_one_of(name, f"{mn.DEPTHS} TVDSS") else "" for name in names]
    return FileTable(path, names, units, columns, header=header)


def _along_hole(points: np.ndarray, head: list[float]) -> np.ndarray:
    """Distance from the head along straight lines between the rows."""
    live = np.isfinite(points).all(axis=1)
    steps = np.diff(points[live], axis=0, prepend=[head])
    md = np.full(len(points), np.nan)
    md[live] = np.linalg.norm(steps, axis=1).cumsum()
    return md
