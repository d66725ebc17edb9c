"""What `rockcast inspect` says about a file of logs."""

from pathlib import Path
from typing import Any

import numpy as np

from rockcast.io.wells.logs import read_logs
from rockcast.names import QUANTITIES


def summarise(path: Path | str, well: str | None = None) -> dict[str, Any]:
    """Rows, index range and curves in our names and units, ready for JSON.

    A curve in doubt is not guessed at: `problems` says what would settle it.
    """
    logs = read_logs(path, wanted=(), as_given=True, well=well)
    index = logs.depth if logs.depth is not None else logs.time
    assert index is not None
    curves = {}
    for name, values in logs.curves.items():
        live = values[np.isfinite(values)]
        curves[name] = {
            "source": logs.sources[name],
            "count": live.size,
            "mean": float(live.mean()) if live.size else None,
            "unit": QUANTITIES[name].unit,
            "dropped": logs.dropped.get(name, 0),
        }
    codes = () if logs.facies is None else np.unique(logs.facies[np.isfinite(logs.facies)])
    return {
        "rows": len(index),
        "depth_m": _range(logs.depth),
        "time_ms": _range(logs.time),
        "curves": curves,
        "problems": logs.problems,
        "choices": logs.choices,
        "facies": {str(int(code)): logs.facies_names.get(int(code), "") for code in codes},
        "wells": list(logs.wells),
        "head": logs.head._asdict(),
        "notes": list(logs.notes),
        "other_columns": list(logs.unused),
    }


def describe(path: Path | str, summary: dict[str, Any] | None = None) -> str:
    """`summarise` for people."""
    summary = summary or summarise(path)
    spans = [
        f"{span[0]:.10g} to {span[1]:.10g} {unit}"
        for key, unit in (("depth_m", "m"), ("time_ms", "ms"))
        if (span := summary[key])
    ]
    lines = [f"{path}: well logs, {summary['rows']} rows, {', '.join(spans)}", ""]
    if summary["curves"]:
        lines.append(f"{'curve':18}{'samples':>8}{'dropped':>9}{'mean':>10}  {'unit':14}source")
    else:
        lines.append("No curve that rockcast knows. Name curves under curves: in the field file.")
    for name, c in summary["curves"].items():
        mean = "" if c["mean"] is None else f"{c['mean']:.5g}"
        lines.append(
            f"{name:18}{c['count']:8}{c['dropped']:9}{mean:>10}  {c['unit']:14}{c['source']}"
        )
    lines.append("")
    if facies := [f"{code} {name}".strip() for code, name in summary["facies"].items()]:
        lines.append(f"Facies: {', '.join(facies[:40])}")
    if wells := summary["wells"]:
        lines.append(f"Wells: {', '.join(wells[:40])}")
    lines += [f"Other columns: {', '.join(summary['other_columns']) or 'none'}"]
    lines += [*dict.fromkeys(summary["problems"].values()), *summary["notes"]]
    return "\n".join(lines)


def _range(index: np.ndarray | None) -> list[float] | None:
    if index is None:
        return None
    return [round(float(np.nanmin(index)), 6), round(float(np.nanmax(index)), 6)]
