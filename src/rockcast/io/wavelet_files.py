"""The samples of a wavelet, from a table or from the layouts of interpretation software."""

import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.io.tables import FileTable, parse_table, read_table
from rockcast.io.text import is_number, read_text, to_numbers
from rockcast.io.units import factor
from rockcast.io.workbook import is_workbook

log = logging.getLogger(__name__)

LAYOUT = "Give two columns: time in ms, with 0 at the reflector, and amplitude."

_KEYS = {  # Petrel's and Hampson-Russell's first, then those of Syntool, OpendTect and people
    "step": ("SAMPLE-RATE", "~SR", r"sampl\w+[ _](?:interval|rate|step)|(?:time )?interval|dt"),
    "start": ("WAVELET-TFS", r"start(?:[ _]time)?|time of first sample|first[ _]sample[ _]time"),
    "zero": ("~TZ", r"(?:time[ _]zero|zero[ _]time|t0|cent(?:er|re))[ _](?:sample|index)"),
    "first": ("index first sample",),
    "count": ("~NS", r"(?:total|number[ _]of)[ _]samples|n_?samples"),
    "phase": ("~PR",),
}
_VALUE = r"""\ ?(?:[(\[](\w+)[)\]])?[\ \t:=,;"]+([-+]?[\d.]*[.,]?\d+(?:e[-+]?\d+)?)\.?\ *(\w*)"""
_JASON = re.compile(r'^\W*wavelet"?\s*,[^,\n]*,\W*(?:time|depth)"?\s*,\W*(\w*).*', re.I | re.M)
_LANDMARK = re.compile(r"^.*Landmark ASCII Wavelet.*", re.I | re.M)
_NUMBERING = re.compile(r"(sample|samp|index|idx|[ikn]|no|nr|number|#)s?(no|nr|num|number|index)?")


@dataclass(frozen=True)
class _Axis:
    """What a header says: ms between samples and at the first, or the number of the one at 0."""

    step: float | None = None
    start: float | None = None
    zero: float | None = None
    count: float | None = None
    from_one: bool = False


def is_wavelet_export(text: str) -> bool:
    marks = re.search(r"WAVELET-TFS|WAVELET-NAME|#STRATA_W|~SR[ \t]|Wavelet Data", text[:20_000])
    return bool(marks or _JASON.search(text[:20_000]) or _LANDMARK.search(text[:2000]))


def read_samples(path: Path, interval: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Times from the reflector (ms, or m in depth) and amplitudes.

    A file that gives no interval is taken to have `interval`, with a warning; without that its
    times are NaN.
    """
    axis, table = (
        (_Axis(), read_table(path)) if is_workbook(path) else _parse(path, read_text(path))
    )
    numeric = [i for i, column in enumerate(table.columns) if np.isfinite(column).any()]
    even = [i for i in numeric if _even(table.columns[i])]
    if len(even) == len(numeric):
        raise InputError(f"{path}: holds evenly spaced values, but no amplitudes. {LAYOUT}")
    if len(numeric) - len(even) > 1:
        cause = "several columns of amplitudes" if even else "no column of evenly spaced times"
        raise InputError(f"{path}: has {cause}. {LAYOUT}")
    (amplitude,) = (table.columns[i] for i in numeric if i not in even)
    if not even and axis == _Axis():
        axis, amplitude = _leading_numbers(path, amplitude)
    if len(amplitude) < 3 or not np.isfinite(amplitude).all() or not amplitude.any():
        raise InputError(f"{path}: the wavelet is too short, all zero or has gaps. {LAYOUT}")
    if axis.count not in (None, len(amplitude)):
        raise InputError(
            f"{path}: has {len(amplitude)} samples, but its header says {axis.count:g}. "
            "Export it again."
        )
    if even and table.columns[even[-1]][0] > table.columns[even[-1]][-1]:
        table, amplitude = table.take(np.arange(table.rows)[::-1]), amplitude[::-1]
    step, first = _from_columns(path, table, even, axis)
    if step is None:
        step = interval or np.nan
        assumed = f"the seismic's, {interval:g}" if interval else "the seismic's"
        log.warning(
            f"{path}: gives no sample interval, so it is taken to be {assumed}. If it is not, add "
            "a first line such as `SAMPLE-RATE 2`, in ms."
        )
    return (np.arange(len(amplitude)) - _zero(path, axis, amplitude, step, first)) * step, amplitude


def _parse(path: Path, text: str) -> tuple[_Axis, FileTable]:
    """The header, and the table after it."""
    if title := _JASON.search(text) or _LANDMARK.search(text):
        cells = re.sub(r'(?m)^\s*"?\*.*', "", text[title.end() :]).replace(";", " ").split()
        numbers = to_numbers([cell.strip(',"') for cell in cells if cell.strip(',"')])
        if len(numbers) < 4 or not np.isfinite(numbers[:3]).all():
            raise InputError(f"{path}: has no three numbers below its title. Export it again.")
        if title.re is _LANDMARK:
            axis = _Axis(_ms(numbers[2], ""), zero=numbers[1], count=numbers[0])
        else:
            scale = _ms(numbers[1], title[1]) / (numbers[1] or 1)
            axis = _Axis(numbers[1] * scale, numbers[0] * scale, count=numbers[2])
        return axis, FileTable(path, [""], [""], [numbers[3:]])
    found = {}
    for key, names in _KEYS.items():
        matches = (re.search(rf"^[\s#!%*\"]*(?:{n}){_VALUE}.*", text, re.I | re.M) for n in names)
        if match := next(filter(None, matches), None):
            found[key] = match
    if not found:
        return _Axis(), parse_table(path, text)
    value = {key: float(to_numbers([match[2]])[0]) for key, match in found.items()}
    unit = {key: match[1] or match[3] for key, match in found.items()}
    step = _ms(value["step"], unit["step"]) if "step" in found else None
    start = value.get("start")
    if start:
        in_seconds = abs(start) < 1 and bool(step) and step != value["step"]
        start *= factor("time", unit["start"]) or (1000 if in_seconds else 1)
    if value.get("phase"):
        log.warning(
            f"{path}: its ~PR of {value['phase']:g}° is taken to be in the samples already."
        )
    zero, from_one = value.get("zero"), "zero" in found and "~TZ" in found["zero"][0].upper()
    if "first" in found:
        zero, from_one = 1 - value["first"], True
    ends = [match.end() for match in (*found.values(), *re.finditer(r"(?m)^\W*EOH\b.*", text))]
    body = re.sub(r"(?m)^\s*~.*", "", text[max(ends) :])
    cells = body.split()
    flat = len(cells) == value.get("count") and all(map(is_number, cells))
    table = FileTable(path, [""], [""], [to_numbers(cells)]) if flat else parse_table(path, body)
    return _Axis(step, start, zero, value.get("count"), from_one), table


def _ms(step: float, unit: str) -> float:
    """An interval in ms or m. Without a unit its size tells seconds and microseconds."""
    if unit.lower() == "hz" and step:
        return 1000 / step
    guess = 1000 if abs(step) < 0.05 else 0.001 if abs(step) >= 250 else 1
    return step * (factor("time", unit) or factor("length", unit) or guess)


def _even(time: np.ndarray) -> bool:
    steps = np.diff(time)
    return len(steps) > 0 and steps[0] != 0 and np.allclose(steps, steps.mean(), 0.02, 0)


def _leading_numbers(path: Path, values: np.ndarray) -> tuple[_Axis, np.ndarray]:
    """Split off a header of bare numbers, which betrays itself by counting the samples after it."""
    for size in range(1, min(len(values) - 4, 4)):
        others, rest = [*values[:size]], values[size:]
        if len(rest) not in others or np.abs(rest[:2]).max() > 0.5 * np.abs(rest).max():
            continue
        if not (rest % 1).any() and np.abs(rest).max() > 10 * len(rest):  # a chance among integers
            continue
        others.remove(len(rest))
        axis, peak = _Axis(), np.abs(rest).argmax()
        if len(others) == 2:
            when = min(others) if min(others) <= 0 else min(others, key=lambda n: abs(n - peak))
            others.remove(when)
            scale = _ms(others[0], "") / (others[0] or 1)
            axis = _Axis(start=when * scale) if when <= 0 else _Axis(zero=when)
        if others and others[0] <= 0:
            break
        axis = replace(axis, step=_ms(others[0], "") if others else None)
        log.warning(
            f"{path}: its first {size} number(s) are taken as a header, giving {len(rest)} samples"
            + (f" every {axis.step:g} ms" if others else "")
            + f". If that is wrong, save it otherwise. {LAYOUT}"
        )
        return axis, rest
    if len(values) > 12 and np.abs(values[:5]).max() > 1.5 * np.abs(values[5:]).max():
        lead = values[:5][np.abs(values[:5]).argmax()]
        if lead % 1 == 0 and abs(lead) > 1 and np.abs(values[5:]).argmax() > 3:
            raise InputError(
                f"{path}: seems to start with a header of numbers, such as {lead:g}. {LAYOUT}"
            )
    return _Axis(), values


def _from_columns(
    path: Path, table: FileTable, even: list[int], axis: _Axis
) -> tuple[float | None, float | None]:
    """The interval, and where the columns put the first sample, in samples from time 0."""
    if axis.step is not None and not axis.step > 0:
        raise InputError(f"{path}: its header gives an interval of {axis.step:g}. {LAYOUT}")
    if not even:
        return axis.step, None
    counts = [
        i for i in even if _NUMBERING.fullmatch(re.sub(r"[\s_.]", "", table.names[i].lower()))
    ]
    at = ([i for i in even if i not in counts] or even)[-1]
    column, name = table.columns[at], table.names[at]
    own = (column[-1] - column[0]) / (len(column) - 1)
    unit = table.units[at] or "".join(re.findall(r"[ _](ms|us|s|sec|m|ft)$", name.lower()))
    numbered = np.isclose(own, 1) and (at in counts or not (unit or name))
    if not numbered and axis.step and abs(_ms(own, unit) / axis.step - 1) > 0.02:
        raise InputError(
            f"{path}: its header gives an interval of {axis.step:g} and its times one of "
            f"{_ms(own, unit):g}. Correct one of them."
        )
    if numbered and not axis.step and at not in counts:
        log.warning(
            f"{path}: its times count 1, 2, 3 and are taken as ms. If they are sample numbers, add "
            "a first line such as `SAMPLE-RATE 2`; if not, the header `time (ms),amplitude`."
        )
    return axis.step or (None if numbered and at in counts else _ms(own, unit)), column[0] / own


def _zero(
    path: Path, axis: _Axis, amplitude: np.ndarray, step: float, first: float | None
) -> float:
    """The sample at the reflector, counted from 0."""
    if first is not None and first < 0:
        if axis.start and abs(axis.start / step - first) > 0.5:
            raise InputError(
                f"{path}: its header starts it at {axis.start:g} and its times at "
                f"{first * step:g}. Correct one of them."
            )
        return -first
    if axis.start is not None:
        return -axis.start / step
    if axis.zero is not None:
        # Some software counts from 0 and some from 1. A peak on either sample tells which.
        peak = int(np.abs(amplitude).argmax())
        if not axis.from_one and peak not in (axis.zero - 1, axis.zero):
            log.warning(
                f"{path}: time 0 is taken to be at sample {axis.zero:g}, counting from 1. If the "
                f"count is from 0, add 1 to that number in the file, or save it otherwise. {LAYOUT}"
            )
        return axis.zero if peak == axis.zero and not axis.from_one else axis.zero - 1
    log.warning(
        f"{path}: the wavelet has no negative times, so its middle is taken to be at the "
        "reflector. If it is not, add a first line such as `WAVELET-TFS -40`, the time of its "
        "first sample in ms."
    )
    return (len(amplitude) - 1) / 2
