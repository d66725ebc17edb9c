"""What every figure shares."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from rockcast.io.atomic import atomic
from rockcast.names import describe

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
"""Lines and points: the Okabe-Ito set, which survives colour blindness."""

COLOUR_MAPS = {"porosity": "viridis", "clay": "cividis", "water_saturation": "YlGnBu"}
SPREAD_MAP = "magma"


def figure(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches that needs no display, and its axes [rows, columns]."""
    made = Figure(figsize=size, layout="constrained")
    return made, made.subplots(rows, columns, squeeze=False, **options)


def label(name: str) -> str:
    """An axis label with its unit."""
    return ", ".join(filter(None, describe(name)))


def plain(text: str) -> str:
    """Users' text, kept from being read as mathematics or, in a legend, as hidden."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def save(made: Figure, path: Path) -> None:
    """Write a PNG atomically."""
    if engine := made.get_layout_engine():  # left to savefig, it draws everything once more
        engine.execute(made)
        made.set_layout_engine(None)
    with atomic(path) as temporary:
        made.savefig(temporary, format="png", dpi=100, pil_kwargs={"compress_level": 3})
