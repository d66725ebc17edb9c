"""From a file's columns to our quantities: which column, and in what unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rockcast.errors import InputError
from rockcast.io import units as un
from rockcast.io.text import is_unread
from rockcast.io.wells.files import Column, files_of, suggest_curve
from rockcast.io.wells.mnemonics import plain, recognise
from rockcast.names import QUANTITIES

_POSITIVE_NULLS = (999.0, 999.25, 9999.0, 9999.25, 99999.0)
_PARTNER = {"vs": "vp", "s_impedance": "p_impedance"}


@dataclass
class Curve:
    """A column in our unit, with NaN for its `dropped` unphysical samples.

    `unit` is the one it was read in, and `notes` are for the user if the curve gets used.
    """

    column: Column
    unit: str
    values: np.ndarray
    dropped: int
    notes: list[str] = field(default_factory=list)


def candidates(quantity: str, columns: Sequence[Column], label: str | None) -> list[Column]:
    """The columns that `label` names, or else those that may hold `quantity`."""
    if label:
        named = [column for column in columns if column.answers_to(label)]
        if not named:
            raise InputError(
                f"{files_of(columns)}: no curve '{label}', which curves: names for {quantity}. "
                f"{suggest_curve(label, columns)}"
            )
        return named
    ranked = [
        (match.rank, column)
        for column in columns
        if (match := recognise(column.name))
        and match.quantity == quantity
        and np.isfinite(column.values).any()
        and not _is_something_else(quantity, column)
    ]
    return [column for rank, column in ranked if rank == min(rank for rank, _ in ranked)]


def _is_something_else(quantity: str, column: Column) -> bool:
    """VS in metres is a vertical section, SI in percent is silicon, and IP may be polarisation."""
    name = plain(column.name)
    if name == "RHOM" and not column.stated:  # a matrix density hardly varies
        low, high = np.nanpercentile(column.values, [10, 90])
        return bool(high - low < 0.02 * low and (2.6 < low < 3 or low > 2600))
    if column.stated or _suits(quantity, column.unit):
        return False
    if name in ("SI", "IS", "IP") and np.nanmedian(column.values) < 100:
        return True
    return name in ("VS", "SI", "IS", "IP", "DT") and un.is_unit(column.unit)


def _suits(quantity: str, unit: str) -> bool:
    dimension = un.DIMENSION[quantity]
    return bool(
        un.factor(dimension, unit) or (dimension == "velocity" and un.factor("slowness", unit))
    )


def read_curve(quantity: str, column: Column, others: Mapping[str, Curve]) -> Curve:
    """Convert `column`. `others`, the quantities read so far, help to settle a missing unit."""
    raw = _without_flat_nulls(column.values)
    notes: list[str] = []
    if _suits(quantity, column.unit):
        unit = column.unit
        if not column.stated:
            notes += _check_unit(quantity, column, raw)
    elif column.stated:
        raise InputError(
            f"{column.path}: '{column.unit}' is not a unit of {quantity}. "
            f"{_remedy(quantity, column)}"
        )
    else:
        unit = _settle(quantity, column, raw, others, notes)
    converted = un.convert(quantity, raw, unit)
    values = un.physical(quantity, converted)
    dropped = int(np.isfinite(raw).sum() - np.isfinite(values).sum())
    if dropped:
        notes.append(f"{dropped} unphysical sample(s) of {column.name} are left out.")
    if clipped := np.sum(np.abs(values - converted) > 1e-6):
        notes.append(f"{clipped} sample(s) of {column.name} just outside 0 to 1 are clipped.")
    if words := sum(map(is_unread, column.words)):
        notes.append(f"{words} cell(s) of {column.name} are text, not numbers, and are left out.")
    return Curve(column, unit, values, dropped, [f"{column.path}: {note}" for note in notes])


def _without_flat_nulls(values: np.ndarray) -> np.ndarray:
    """999.25 is a null that lost its sign; 9999 may be a value, but not twice in a row."""
    repeated = values[1:][values[1:] == values[:-1]]
    nulls = [null for null in _POSITIVE_NULLS if null % 1 or null in repeated]
    return np.where(np.isin(values, nulls), np.nan, values)


def _is_slowness(quantity: str, column: Column) -> list[bool]:
    """Whether the name means a slowness: one answer, or both if it does not say."""
    if un.DIMENSION[quantity] != "velocity":
        return [False]
    match = recognise(column.name)
    return [match.slowness] if match else [False, True]


def _plausible(quantity: str, column: Column, raw: np.ndarray) -> list[str]:
    ways = _is_slowness(quantity, column)
    return [unit for slow in ways for unit in un.plausible_units(quantity, raw, slow)]


def _remedy(quantity: str, column: Column) -> str:
    kinds = [
        "slowness" if slow else un.DIMENSION[quantity] for slow in _is_slowness(quantity, column)
    ]
    return (
        f"Add units: {{{column.name}: ...}} to the well in the field file, or put the unit in the "
        f"file's header; one of: {', '.join(map(un.choices, kinds))}."
    )


def _check_unit(quantity: str, column: Column, raw: np.ndarray) -> list[str]:
    """Refuse a declared unit that the values contradict, and note one they make doubtful."""
    live = raw[raw > 0]
    if not live.size:
        return []
    claim = f"{column.name} is marked '{column.unit}', but"
    if un.factor("fraction", column.unit) == 0.01 and live.max() <= 1:
        raise InputError(f"{column.path}: {claim} never exceeds 1. {_remedy(quantity, column)}")
    if un.fits(quantity, raw, column.unit):
        return []
    found = _plausible(quantity, column, raw)
    doubt = f"{claim} {un.unsettled(quantity, raw, found)} {_remedy(quantity, column)}"
    kept = np.isfinite(un.physical(quantity, un.convert(quantity, live, column.unit))).mean()
    if found and kept < 0.5:
        raise InputError(f"{column.path}: {doubt}")
    return [f"{column.name} is unusual for {quantity} in '{column.unit}'. Check its unit."]


def _settle(
    quantity: str, column: Column, raw: np.ndarray, others: Mapping[str, Curve], notes: list[str]
) -> str:
    found = _plausible(quantity, column, raw)
    if not np.any(raw > 0):
        return found[0]
    if column.name.lower() == quantity and quantity.endswith("impedance"):
        ours = QUANTITIES[quantity].unit
        if ours not in found and un.fits(quantity, raw, ours):
            found = [ours, *found]  # a few high samples do not turn our own name into feet
    if len(found) > 1:
        found = _consistent(quantity, raw, found, others) or found
    lack = f"has the unknown unit '{column.unit}'" if column.unit else "has no unit"
    metric_by_default = quantity.endswith("impedance") or (
        found == ["m/s", "ft/s"] and quantity == "vs"
    )
    if not found or (len(found) > 1 and not metric_by_default):
        raise InputError(
            f"{column.path}: {column.name} {lack}, and {un.unsettled(quantity, raw, found)} "
            f"{_remedy(quantity, column)}"
        )
    in_feet = found[0].startswith(("ft/s", "(ft/s"))
    if column.unit or in_feet or (len(found) > 1 and column.name.lower() != quantity):
        notes.append(
            f"{column.name} {lack} and is taken as {found[0]}. If not, set it under units:."
        )
    return found[0]


def _consistent(
    quantity: str, raw: np.ndarray, found: list[str], others: Mapping[str, Curve]
) -> list[str]:
    """Those of the units `found` that agree with the well's other curves."""

    def middle(values: np.ndarray) -> float:
        return float(np.median(values[values > 0])) if np.any(values > 0) else np.nan

    mine = {unit: middle(un.convert(quantity, raw, unit)) for unit in found}
    speed = {"p_impedance": "vp", "s_impedance": "vs"}.get(quantity, "")
    if speed in others:
        return [unit for unit in found if 1.4 < mine[unit] / middle(others[speed].values) < 3.3]
    if (partner := others.get(_PARTNER.get(quantity, ""))) is None:
        return found
    found = [unit for unit in found if 1.3 < middle(partner.values) / mine[unit] < 8]
    one = np.ones(1)
    alike = [
        u
        for u in found
        if np.isclose(un.convert(quantity, one, u), un.convert(quantity, one, partner.unit))
    ]
    return alike or found
