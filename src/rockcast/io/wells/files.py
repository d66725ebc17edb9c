"""A well's files as named columns on an index in our units."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rockcast.errors import InputError, suggest
from rockcast.io.tables import FileTable, parse_table
from rockcast.io.text import read_bytes, read_text
from rockcast.io.units import choices, factor, is_blank
from rockcast.io.wells import mnemonics as mn
from rockcast.io.wells.dlis import is_dlis, read_dlis
from rockcast.io.wells.las import is_las, parse_las

log = logging.getLogger(__name__)

_WELL_COLUMNS = "WELL WELLNAME WELLID WELLBORE WELLBORENAME UWI BOREHOLE"


@dataclass(frozen=True, eq=False)
class Column:
    """One column of table number `table`, the `repeat`th of its name in its file.

    `stated` says that `unit` comes from the field file.
    """

    path: Path
    table: int
    name: str
    repeat: int
    unit: str
    values: np.ndarray
    words: Sequence[str] = ()
    stated: bool = False

    def answers_to(self, label: str) -> bool:
        """Whether `label` is NAME, NAME:2, file:NAME or file:NAME:2 for this column."""
        names = (self.name, f"{self.name}:{self.repeat}")
        files = ("", f"{self.path.name}:", f"{self.path.parent.name}/{self.path.name}:")
        return label.strip().casefold() in {(f + n).casefold() for f in files for n in names}

    def label(self, among: Sequence["Column"]) -> str:
        """The shortest label that picks this column alone."""
        short, folder = f"{self.path.name}:{self.name}", self.path.parent.name
        labels = (self.name, short, f"{self.name}:{self.repeat}", f"{short}:{self.repeat}")
        unique = (x for x in labels if sum(c.answers_to(x) for c in among) == 1)
        return next(unique, f"{folder}/{short}:{self.repeat}")


def read_tables(path: Path) -> list[FileTable]:
    """The tables in a LAS, DLIS or delimited file, told apart by content."""
    if is_dlis(path, read_bytes(path, 200)):
        return read_dlis(path)
    text = read_text(path)
    las = is_las(text) or (path.suffix.lower() == ".las" and "~" in text)
    return [parse_las(path, text) if las else parse_table(path, text)]


def one_well(table: FileTable, well: str | None) -> FileTable:
    """The rows of `well`, if the table has a column that names several wells."""
    for i, name in enumerate(table.names):
        if not mn.is_one_of(name, _WELL_COLUMNS):
            continue
        cells = table.words.get(i) or [f"{v:.15g}" if v == v else "" for v in table.columns[i]]
        found = sorted(set(cells) - {""})
        if len({mn.plain(cell) for cell in found}) < 2:
            continue
        mine = {c for c in found if c == well} or {
            c for c in found if mn.plain(c) == mn.plain(well or "")
        }
        if not mine or "" in cells:
            raise InputError(
                f"{table.path}: holds {len(found)} wells ({', '.join(found[:8])}). Give the well "
                f"one of these names in the field file, with {name} filled in on every row, or "
                "save each well in its own file."
            )
        rows = np.flatnonzero([cell in mine for cell in cells])
        words = {j: [column[row] for row in rows] for j, column in table.words.items()}
        return replace(table, columns=[column[rows] for column in table.columns], words=words)
    return table


def list_columns(
    tables: Sequence[FileTable], units: Mapping[str, str], chosen: Mapping[str, str | None]
) -> list[Column]:
    """Every column, with the field file's `units`, by curve or by `chosen` quantity, applied."""
    columns: list[Column] = []
    seen: dict[tuple[Path, str], int] = {}
    for number, table in enumerate(tables):
        for i, heading in enumerate(zip(table.names, table.units, strict=True)):
            name, unit = mn.name_and_unit(*heading)
            name = name or f"column{i + 1}"
            repeat = seen[table.path, name.casefold()] = (
                seen.get((table.path, name.casefold()), 0) + 1
            )
            unit = "" if is_blank(unit) else unit
            words = table.words.get(i, ())
            columns.append(Column(table.path, number, name, repeat, unit, table.columns[i], words))
    for label, unit in units.items():
        meant = [c for c in columns if c.answers_to(label)]
        meant = meant or [c for c in columns if _holds(c, label, chosen)]
        if not meant:
            message = f"{files_of(columns)}: no curve '{label}', which is named under units:."
            bare = [column for column in columns if not column.unit]
            if bare and (hint := suggest_curve(label, bare)).startswith("Did"):
                raise InputError(f"{message} {hint}")
            log.warning(f"{message} That unit is not used.")
        # A unit meant for the file that has none must not overrule another file's own.
        meant = [c for c in meant if not c.unit] or meant
        columns = [replace(c, unit=unit, stated=True) if c in meant else c for c in columns]
    return columns


def _holds(column: Column, quantity: str, chosen: Mapping[str, str | None]) -> bool:
    if label := chosen.get(quantity):
        return column.answers_to(label)
    indices = {"depth": mn.DEPTHS, "time": f"{mn.TWO_WAY} {mn.ONE_WAY} TIME"}
    if quantity.lower() in indices:
        return mn.is_one_of(column.name, indices[quantity.lower()])
    match = mn.recognise(column.name)
    return match is not None and match.quantity == quantity


def files_of(columns: Sequence[Column]) -> str:
    """The files that `columns` come from, for messages."""
    return ", ".join(dict.fromkeys(str(column.path) for column in columns))


def suggest_curve(label: str, columns: Sequence[Column]) -> str:
    """`errors.suggest` for curve names, whose case is the file's."""
    names = {column.name.lower(): column.name for column in columns}
    hint = suggest(label, names)
    if hint.startswith("Did"):
        return f"Did you mean '{names[hint[len('Did you mean ') + 1 : -2]]}'?"
    return f"The curves are: {', '.join(list(names.values())[:60])}."


def find_index(
    table: FileTable, own: Sequence[Column], chosen: Mapping[str, str | None]
) -> dict[str, np.ndarray]:
    """The "depth" (m) and "time" (two-way ms) of a table whose columns are `own`, if it has any."""
    live = [column for column in own if np.isfinite(column.values).any()]
    first = own[0] if table.header and own[0] in live else None  # LAS and DLIS start with it

    def pick(kind: str, mnemonics: str) -> Column | None:
        if kind in chosen and chosen[kind] is None:
            return None
        found = [c for c in live if c.answers_to(chosen.get(kind) or "")]
        found += [first] if first and mn.is_one_of(first.name, mnemonics) else []
        return found[0] if found else named(live, mnemonics)

    depth, time = pick("depth", mn.DEPTHS), pick("time", f"{mn.TWO_WAY} {mn.ONE_WAY}")
    if not (depth or time):  # beside a depth, TIME is usually the clock
        time = pick("time", "TIME") or (first if first and factor("time", first.unit) else None)
    if not (depth or time):
        vertical = pick("depth", f"{mn.VERTICAL} {mn.SUBSEA}")
        if vertical:
            log.warning(f"{table.path}: has no measured depth, so {vertical.name} stands for it.")
        depth = vertical or (first if first and not mn.recognise(first.name) else None)
    index = {"depth": depth_in_metres(depth)} if depth else {}
    if time:
        index["time"] = time_in_ms(time) * (2 if mn.is_one_of(time.name, mn.ONE_WAY) else 1)
    return index


def named(columns: Sequence[Column], mnemonics: str) -> Column | None:
    """The column called by the earliest of the space-separated `mnemonics`."""
    return next(
        (c for name in mnemonics.split() for c in columns if mn.plain(c.name) == name), None
    )


def _scale(column: Column, dimension: str) -> float:
    if scale := factor(dimension, column.unit):
        return scale
    raise InputError(
        f"{column.path}: the unit of {column.name} is given as '{column.unit}'. Add units: "
        f"{{{column.name}: ...}} to the well in the field file, with one of: {choices(dimension)}."
    )


def depth_in_metres(column: Column) -> np.ndarray:
    """Depth, positive downwards. With no unit it is metres, and a warning if it may not be."""
    depth = column.values * (_scale(column, "length") if column.unit else 1)
    if np.nanmax(depth) <= 0:
        depth = np.abs(depth)
    steps = np.abs(np.diff(depth[np.isfinite(depth)]))
    metric = (
        steps.size
        and np.isclose(np.median(steps), (0.1, 0.125, 0.15, 0.1524, 0.2, 0.3048), 0.01).any()
    )
    if not (column.unit or metric or column.name == "depth"):
        log.warning(
            f"{column.path}: {column.name} has no unit and is taken as metres. If it is feet, "
            f"add units: {{{column.name}: ft}} to the well in the field file."
        )
    return depth


def time_in_ms(column: Column) -> np.ndarray:
    """Time; with no unit, values that all stay under 20 are seconds."""
    if column.unit:
        return column.values * _scale(column, "time")
    return column.values * (1e3 if np.nanmax(np.abs(column.values)) < 20 else 1)
