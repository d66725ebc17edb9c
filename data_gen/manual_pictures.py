"""The pictures in docs/: python data_gen/manual_pictures.py [DEMO_FOLDER]

The README's is drawn only from the folder of a finished `rockcast demo`.
"""

import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import segyio
from matplotlib.figure import Figure
from PIL import Image

from rockcast.cli.config import configure
from rockcast.cli.words import split
from rockcast.experiments.demo import build
from rockcast.report import calibration, tie
from rockcast.report.style import COLOUR_MAPS, SPREAD_MAP, figure
from rockcast.workflow.job import open_study

DOCS = Path(__file__).parents[1] / "docs"
INLINE = 1013
PANELS = {
    "porosity_mean": ("Porosity", COLOUR_MAPS["porosity"]),
    "porosity_std": ("Its standard deviation", SPREAD_MAP),
    "pay_probability": ("Probability of pay", "inferno"),
}
BOXES = {
    "logs": (0, 2, "Well logs"),
    "paths": (0, 1, "Checkshots,\nsurveys, horizons"),
    "seismic": (0, 0, "Stacks, gathers or\nimpedance cubes"),
    "calibrate": (1, 2, "calibrate\nrock model, prior"),
    "tie": (1, 1, "tie\nwavelets, noise,\nlow-frequency model"),
    "train": (2, 1.5, "train\non simulated rock\nand its seismic"),
    "evaluate": (3, 2, "evaluate\nall of it again,\nless one well"),
    "invert": (3, 0, "invert"),
    "scores": (4, 2, "Blind-well scores"),
    "cubes": (4, 0, "Cubes with their\nuncertainty;\nnet pay maps"),
}
"""Column, row and text."""
ARROWS = (
    "logs calibrate, logs tie, paths tie, seismic tie, calibrate train, tie train, "
    "train evaluate, train invert, seismic invert, evaluate scores, invert cubes"
)


def keep(made: Figure, name: str, dpi: int = 80) -> None:
    """As a PNG with a palette, which is a third of the size."""
    stream = io.BytesIO()
    made.savefig(stream, format="png", dpi=dpi)
    small = Image.open(stream).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(DOCS / f"{name}.png", optimize=True)


def flow() -> Figure:
    """The steps of a run, between what goes in and what comes out."""
    made, ((axes,),) = figure(1, 1, (10.5, 3.1))
    axes.set(xlim=(-0.45, 4.45), ylim=(-0.45, 2.45))
    axes.set_axis_off()
    patches = {}
    for name, (x, y, text) in BOXES.items():
        colour = {0: "#eeeeee", 4: "#d9f0e8"}.get(x, "#dcebf5")
        style = {"boxstyle": "round,pad=0.5", "facecolor": colour, "edgecolor": "0.4"}
        text = text.replace(name, rf"$\bf{{{name}}}$", 1) if 0 < x < 4 else text
        patches[name] = axes.text(x, y, text, ha="center", va="center", bbox=style).get_bbox_patch()
    for start, end in map(str.split, ARROWS.split(",")):
        arrow = {
            "arrowstyle": "-|>",
            "color": "0.3",
            "patchA": patches[start],
            "patchB": patches[end],
        }
        axes.annotate("", BOXES[end][:2], BOXES[start][:2], arrowprops=arrow, zorder=4)
    return made


def demo(folder: Path) -> Figure:
    """Three sections and the net pay map of a finished demo."""
    made, (axes,) = figure(1, 4, (13, 2.9))
    for axis, (name, (title, colours)) in zip(axes, PANELS.items(), strict=False):
        with segyio.open(folder / f"{name}.sgy") as cube:
            image = axis.pcolormesh(cube.xlines, cube.samples, cube.iline[INLINE].T, cmap=colours)
            lines = cube.xlines, cube.ilines
        axis.set(title=title, xlabel="Crossline", ylabel="Time, ms", ylim=axis.get_ylim()[::-1])
        made.colorbar(image)
    pay = np.loadtxt(folder / "net_pay.xyz", skiprows=2)[:, 2].reshape(len(lines[1]), -1)
    made.colorbar(axes[3].pcolormesh(*lines, pay, vmin=0))
    axes[3].axhline(INLINE, color="white", linewidth=1, linestyle="--")
    axes[3].set(title="Expected net pay, m", xlabel="Crossline", ylabel="Inline")
    return made


def main(finished: Path | None) -> None:
    keep(flow(), "flow", 90)
    if finished:
        keep(demo(finished), "demo", 100)
    with tempfile.TemporaryDirectory() as folder:
        field = build(Path(folder), 0).with_name("stacks.yaml")
        study = open_study(configure(*split([str(field)])[1]))
        made = next(f for name, f in tie.figures(study.seismic).items() if name.startswith("tie_"))
        made.set_size_inches(10.5, 5)
        keep(made, "tie")
        made = calibration.figures(study.setup, study.wells())["calibration_rock"]
        made.set_size_inches(11, 6)
        keep(made, "calibration")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
