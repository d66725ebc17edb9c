"""What `rockcast inspect` says about a SEG-Y file or Zarr store."""

from pathlib import Path
from typing import Any

import numpy as np

from rockcast.io.cube import Cube, runs, spread
from rockcast.io.segy import headers as h
from rockcast.io.segy.cube import SegyCube
from rockcast.io.segy.hints import find_hints
from rockcast.io.segy.samples import FORMATS
from rockcast.io.source import Source
from rockcast.io.survey.geometry import cells, coordinates, keys
from rockcast.io.survey.member import open_cube
from rockcast.io.survey.values import Meaning, find_nulls

_MOST_SAMPLES = 5_000_000
_SUFFIXES = (".sgy", ".segy", ".seg", ".sgd", ".zarr")
_STANDARD = {
    1: "trace in line",
    5: "trace in file",
    9: "field record",
    13: "trace in record",
    17: "source point",
    h.CDP: "CDP",
    25: "trace in CDP",
    h.TRACE_ID: "trace kind",
    h.OFFSET: "offset or angle",
    h.COORDINATE_SCALAR: "coordinate scalar",
    h.SOURCE_X: "source x",
    h.SOURCE_Y: "source y",
    81: "receiver x",
    85: "receiver y",
    h.DELAY: "delay",
    h.SAMPLES: "samples",
    h.INTERVAL: "interval",
    h.X: "x",
    h.Y: "y",
    h.INLINE: "inline",
    h.CROSSLINE: "crossline",
    197: "shot point",
    h.TIME_SCALAR: "time scalar",
}


def is_seismic(path: Path) -> bool:
    """Whether a file is meant to be SEG-Y or Zarr, by its name or its format code."""
    if path.is_dir() or path.suffix.lower() in _SUFFIXES:
        return True
    try:
        with path.open("rb") as stream:
            head = stream.read(3600)
    except OSError:
        return False
    known = path.suffix.lower() in (".ckpt", ".dlis") or head[:2] == b"PK" or b"RECORD" in head[:20]
    low, high = sorted(head[3224:3226].ljust(2, b"\0"))
    return not known and low == 0 and high in FORMATS and high not in (9, 10)  # UTF-16 white space


def summarise(path: Path | str) -> dict[str, Any]:
    """Plain data. Values are as stored, without nulls; `sampled` says that not all were read."""
    cube = open_cube(Source(Path(path)), quick=True)
    rows = np.arange(len(cube.inline)) if cube.absent is None else np.flatnonzero(~cube.absent)
    traces = cube.file.traces if isinstance(cube, SegyCube) else len(rows)
    crosslines = cube.crossline[rows] * (cube.numbering != "order")
    x, y = coordinates(cube, rows)
    summary = {
        "traces": traces,
        "samples": cube.length,
        "interval_ms": cube.interval,
        "start_ms": cube.start,
        "inlines": _range(cube.inline[rows]),
        "crosslines": _range(crosslines),
        "x": _range(x),
        "y": _range(y),
        "offsets": None if cube.offset is None else _range(cube.offset[rows]),
        **_values(cube, rows, traces),
        "format": "Zarr",
        "units": cube.units,
        "notes": list(cube.notes),
    }
    places = keys(cube.inline[rows], cube.crossline[rows])
    folded = cube.offset is not None and np.ptp(cube.offset[rows]) > 0
    summary["gathers"] = bool(folded and len(np.unique(places)) < len(rows))
    if isinstance(cube, SegyCube):
        _add_headers(summary, cube, rows)
    return summary


def _range(values: np.ndarray) -> list[float] | None:
    values = values[np.isfinite(values)]
    return [values.min().item(), values.max().item()] if len(values) else None


def _values(cube: Cube, rows: np.ndarray, traces: int) -> dict[str, Any]:
    most = max(_MOST_SAMPLES // cube.samples, 2)
    if isinstance(cube, SegyCube):
        rows = rows[spread(len(rows), most)]
        stored = cube.read(rows if cube.sampled is None else cube.sampled[rows])
    else:  # scattered traces would each cost a whole chunk
        rows = rows[runs(len(rows), 8, most // 8 + 1)]
        stored = cube.read(rows)
    nulls = find_nulls(cube, stored[:: len(stored) // 200 + 1], amplitudes=True)
    values = Meaning(1.0, nulls, False).apply(stored)
    values[cube.dead[rows]] = np.nan
    live = values[np.isfinite(values)]
    low, high = _range(live) or (None, None)
    return {"min": low, "max": high, "live": len(live) / values.size, "sampled": len(rows) < traces}


def _add_headers(summary: dict[str, Any], cube: SegyCube, rows: np.ndarray) -> None:
    order = "big" if cube.file.order == ">" else "little"
    summary["format"] = f"SEG-Y, {FORMATS[cube.file.format].label}, {order}-endian"
    hints, notes = find_hints(cube.file), summary["notes"]
    pairs = keys(cube.inline[rows], cube.crossline[rows])
    places, place = np.unique(pairs, return_inverse=True)
    repeats = len(places) < len(rows)
    clashes = cube.offset is not None and len(np.unique(keys(place, cube.offset[rows]))) < len(rows)
    suggested: dict[str, int] = {}
    sparse = cells(cube.inline[rows], cube.crossline[rows]) > 100 * cube.file.traces
    if (
        hints.lines
        and hints.lines != cube.line_bytes
        and (clashes or sparse or cube.numbering != "lines")
    ):
        suggested |= zip(("inline_byte", "crossline_byte"), hints.lines, strict=True)
    elif clashes:
        notes.append("Several traces share a location and an offset: look for the right bytes.")
    elif repeats:
        notes.append("Traces that share a location differ in byte 37: these are gathers.")
    elif cube.numbering == "cdp":
        notes.append("A 2D line: its crosslines are the CDP numbers in byte 21.")
    if hints.coordinates and hints.coordinates != cube.xy_bytes:
        suggested |= zip(("x_byte", "y_byte"), hints.coordinates, strict=True)
    if cube.shifts is not None:
        notes.append("Traces start at different times; `samples` spans them all.")
    summary["suggested"] = suggested
    summary["header_bytes"] = {str(byte): list(span) for byte, span in hints.fields.items()}
    summary["text"] = [line for line in cube.file.text() if line[4:].strip()]


def describe(path: Path | str, summary: dict[str, Any] | None = None) -> str:
    """`summarise` for people."""
    s = summary or summarise(path)
    end = s["start_ms"] + s["interval_ms"] * (s["samples"] - 1)
    facts = {
        "traces": f"{s['traces']:,}",
        "samples": f"{s['samples']}, from {s['start_ms']:g} to {end:g} ms "
        f"every {s['interval_ms']:g} ms",
        **{key: _span(s[key]) for key in ("inlines", "crosslines", "x", "y") if s[key]},
        **({"offsets": _span(s["offsets"])} if any(s["offsets"] or ()) else {}),
        "values": "all null"
        if s["min"] is None
        else f"{s['min']:.6g} to {s['max']:.6g} {s['units'] or 'as stored'}, {s['live']:.0%} live",
    }
    lines = [f"{path}: {s['format']}", *(f"  {key:<11}{fact}" for key, fact in facts.items())]
    if s["sampled"]:
        lines.append("  The file is large, so the ranges come from a sample of its traces.")
    lines += [f"  {note}" for note in s["notes"]]
    if s.get("suggested"):
        settings = ", ".join(f"{key}: {byte}" for key, byte in s["suggested"].items())
        lines.append(f"  Locations seem to be at other bytes. Try {{path: ..., {settings}}}")
    if s.get("header_bytes"):
        lines += ["", "Trace header bytes in use, with their standard meaning:"]
        lines += [
            f"  {byte:>3}  {_span(span):<26}{_STANDARD.get(int(byte), '')}".rstrip()
            for byte, span in s["header_bytes"].items()
        ]
    if s.get("text"):
        lines += ["", "Text header:", *(f"  {line}" for line in s["text"])]
    return "\n".join(lines)


def _span(ends: list[float]) -> str:
    return " to ".join(f"{end:.10g}" for end in dict.fromkeys(ends))
