"""Logs out, as LAS 2.0 and CSV. The first column is the index; NaN is written as the null."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rockcast.io.atomic import write_text
from rockcast.names import NULL, QUANTITIES


def write_csv(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """One row of names, then the numbers."""
    text = io.StringIO()
    # A spreadsheet runs a cell that starts with one of these as a formula.
    names = [f"'{name}" if name.startswith(tuple("=+-@\t\r")) else name for name in columns]
    csv.writer(text, lineterminator="\n").writerow(names)
    np.savetxt(text, _matrix(columns), fmt=_formats(columns, ""), delimiter=",")
    write_text(path, text.getvalue())


def write_las(
    path: Path,
    columns: Mapping[str, np.ndarray],
    units: Mapping[str, str] | None = None,
    well: str = "",
    head: tuple[float, float] | None = None,
) -> None:
    """Unwrapped LAS 2.0. `units` default to ours for `depth`, `time` and `<quantity>[_...]`."""
    unit = {name: re.sub(r"[\s:]", "", (units or {}).get(name, _unit(name))) for name in columns}
    matrix = _matrix(columns)
    index, along = matrix[:, 0], next(iter(unit.values()))
    steps = np.diff(index)
    regular = steps.size and np.allclose(steps, steps.mean(), rtol=1e-3, atol=0)
    ends = (index[0], index[-1]) if index.size else (NULL, NULL)
    text = io.StringIO()
    text.write(
        "~Version\nVERS. 2.0 : CWLS log ASCII standard\nWRAP. NO : One line a step\n~Well\n"
        f"STRT.{along} {ends[0]:.10g} : First index\nSTOP.{along} {ends[1]:.10g} : Last index\n"
        f"STEP.{along} {steps.mean() if regular else 0:.8g} : Step\nNULL. {NULL} : No value\n"
        f"WELL. {' '.join(well.replace(':', ' ').split())} : Well\n"
    )
    text.writelines(f"{key}. :\n" for key in ("COMP", "FLD", "LOC", "CTRY", "SRVC", "DATE", "UWI"))
    if head:
        text.write(f"XCOORD. {head[0]:.10g} : Well head x\nYCOORD. {head[1]:.10g} : Well head y\n")
    text.write("~Curve\n")
    for name in columns:
        mnemonic = re.sub(r"[\s.:#~]", "_", name)
        text.write(f"{mnemonic}.{unit[name]} : {' '.join(name.replace(':', ' ').split())}\n")
    text.write("~ASCII\n")
    np.savetxt(text, matrix, fmt=_formats(columns, "12"))
    write_text(path, text.getvalue())


def _matrix(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    matrix = np.column_stack([np.asarray(column, dtype=float) for column in columns.values()])
    return np.where(np.isfinite(matrix), matrix, NULL)


def _formats(columns: Mapping[str, np.ndarray], width: str) -> list[str]:
    return [f"%{width}.{7 if i else 10}g" for i in range(len(columns))]


def _unit(name: str) -> str:
    if name.endswith("_probability"):
        return ""
    for quantity in sorted(QUANTITIES, key=len, reverse=True):
        if f"{name}_".startswith(f"{quantity}_"):
            return QUANTITIES[quantity].unit.replace("(m/s)(g/cm3)", "m/s*g/cm3")
    return {"depth": "m", "time": "ms"}.get(name, "")
