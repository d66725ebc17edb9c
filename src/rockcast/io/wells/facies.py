"""A well's facies log: codes, which are never averaged or interpolated."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.io.tables import FileTable
from rockcast.io.text import is_word
from rockcast.io.wells.curves import candidates
from rockcast.io.wells.files import Column, named

_NAMES = "FACIES LITHOFACIES LITHOLOGY LITH LITHO LFC FACIESLOG FACIESCODE LITHCODE"


class Facies(NamedTuple):
    """`codes` on the rows of `column`, NaN where null, and their `names` if the file has any."""

    column: Column
    codes: np.ndarray
    names: dict[int, str]


def find_facies(
    tables: Sequence[FileTable], columns: Sequence[Column], chosen: Mapping[str, str | None]
) -> Facies | None:
    """The curve that `chosen` names as "facies", or else one with a usual name."""
    if label := chosen.get("facies"):
        column: Column | None = candidates("facies", columns, label)[0]
    else:
        filled = [c for c in columns if c.words or np.isfinite(c.values).any()]
        column = None if "facies" in chosen else named(filled, _NAMES)
    if column is None:
        return None
    words = sorted(set(filter(is_word, column.words)))
    if words and not np.isfinite(column.values).any():
        code = {word: number for number, word in enumerate(words)}
        codes = np.array([code.get(word, np.nan) for word in column.words], float)
        return Facies(column, codes, dict(enumerate(words)))
    whole = np.abs(column.values - np.rint(column.values)) < 1e-3
    if whole.sum() < 0.8 * np.isfinite(column.values).sum():
        if not label:
            return None
        raise InputError(
            f"{column.path}: {column.name} is not whole numbers. Name a curve of codes."
        )
    legend = tables[column.table].header.get(f"CODES:{column.name}", "")
    names = {int(code): name for code, name in re.findall(r"(-?\d+) (\S+)", legend)}
    # Software that resamples a log leaves fractions at the boundaries between codes.
    return Facies(column, np.where(whole, np.rint(column.values), np.nan), names)
