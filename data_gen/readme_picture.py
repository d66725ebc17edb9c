"""The README's picture, from a finished demo: python data_gen/readme_picture.py DEMO_FOLDER"""

import sys
from pathlib import Path

import numpy as np
import segyio

from rockcast.report.style import COLOUR_MAPS, SPREAD_MAP, figure, save

INLINE = 1013
PANELS = {
    "porosity_mean": ("Porosity", COLOUR_MAPS["porosity"]),
    "porosity_std": ("Its standard deviation", SPREAD_MAP),
    "pay_probability": ("Probability of pay", "inferno"),
}

if __name__ == "__main__":
    folder = Path(sys.argv[1])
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
    save(made, Path(__file__).parents[1] / "docs" / "demo.png")
