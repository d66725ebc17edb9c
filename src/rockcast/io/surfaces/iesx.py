"""Horizons in GeoFrame's IESX card images, which Petrel and OpendTect also write."""

import re
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.io.surfaces.picks import Picks
from rockcast.io.text import to_numbers


def parse_iesx(path: Path, text: str) -> Picks:
    """Rows of x, y, segment, symbol, z, shot point, CDP, trace, an attribute and the line."""
    profiles = re.findall(r"^\s*PROFILE\s+(.*?)\s*TYPE(.*)", text, re.MULTILINE)
    if len(names := dict.fromkeys(name for name, _ in profiles)) > 1:
        raise InputError(f"{path}: holds {', '.join(names)}. Give each horizon its own file.")
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if not re.match(r"\s*[-+.\d]", line):
            continue
        cells = line.split()
        if line[12:13] == line[28:29] == "E":  # fixed widths, in which fields may touch
            cells = [line[:16], line[16:32], "", "", line[38:47], "", line[57:67]]
        if len(cells) < 5:
            raise InputError(f"{path}: line {number} is too short for IESX. Export it again.")
        inline = re.search(r"(?<![A-Za-z])I\s*(\d+)\b", line)
        rows.append([*cells[:2], cells[4], inline[1] if inline else "", "".join(cells[6:7])])
    if not rows:
        raise InputError(f"{path}: has an IESX header but no picks. Export it again.")
    x, y, z, inlines, crosslines = (
        to_numbers([c.strip() for c in cs]) for cs in zip(*rows, strict=True)
    )
    units = profiles[0][1].partition(".ifdf")[2].split()
    unit, xy = units[1] if len(units) > 1 else "", np.column_stack([x, y])
    if np.isfinite(inlines + crosslines).all() and "2d_ci" not in profiles[0][1]:
        return Picks("lines", np.column_stack([inlines, crosslines]), z, unit, xy=xy)
    return Picks("xy", xy, z, unit)
