"""Several curves for one quantity: runs to splice, or rivals to choose between."""

import json
import re
from itertools import combinations

import numpy as np

from rockcast.errors import InputError
from rockcast.io.wells.curves import Curve
from rockcast.io.wells.files import Column, files_of
from rockcast.names import ELASTIC


def splice(
    quantity: str, rivals: list[Curve], placed: list[np.ndarray], columns: list[Column]
) -> np.ndarray:
    """One curve from several that agree, or from runs of a log that at most overlap a little."""
    for (a, first), (b, second) in combinations(zip(rivals, placed, strict=True), 2):
        both = np.isfinite(first) & np.isfinite(second)
        agree = both.any() and np.isclose(first[both], second[both], 2e-3, 1e-3).mean() > 0.999
        shorter = min(np.isfinite(first).sum(), np.isfinite(second).sum())
        alike = a.column.name.upper() == b.column.name.upper() or quantity in ELASTIC
        runs = alike and a.column.table != b.column.table and both.sum() <= shorter / 2
        if not (agree or runs or shorter == 0):
            raise InputError(ambiguity(quantity, [c.column for c in rivals], columns))
        if both.any() and not agree:
            a.notes.append(
                f"{a.column.path}: {a.column.name} is used in the {both.sum()} samples where it "
                f"overlaps {b.column.label(columns)}."
            )
    spliced = placed[0]
    for other in placed[1:]:
        spliced = np.where(np.isfinite(spliced), spliced, other)
    return spliced


def _quoted(label: str) -> str:
    """`label` as YAML reads it back."""
    return json.dumps(label, ensure_ascii=False) if re.search(r"[][{},#%]|: ", label) else label


def ambiguity(quantity: str, rivals: list[Column], columns: list[Column]) -> str:
    """The message that asks for a choice. It recommends none, since only the user can know."""
    labels = [column.label(columns) for column in rivals]
    options = " or ".join(f"curves: {{{quantity}: {_quoted(label)}}}" for label in labels)
    return (
        f"{files_of(rivals)}: {' and '.join(labels)} could each be {quantity}. Choose one by "
        f"adding {options} to the well in the field file."
    )
