"""The demo field, as the files a user would have: SEG-Y, LAS, checkshots and horizons."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from rockcast.experiments.demo_earth import (
    BIN,
    CROSSLINES,
    INLINES,
    RESERVOIR,
    TIME,
    Earth,
    make_earth,
)
from rockcast.geostats.covariance import Covariance
from rockcast.geostats.fields import gaussian_field
from rockcast.io.atomic import write_text
from rockcast.io.segy.write import write_segy
from rockcast.io.wells.write import write_csv, write_las
from rockcast.physics.elastic import Elastic, attributes
from rockcast.physics.seismic import synthetic
from rockcast.physics.wavelets import delay, ricker
from rockcast.resources import shipped

INTERVAL = 4
WELLS = {"crest": (1017, 2025), "channel": (1013, 2039), "flank": (1030, 2048)}
"""Inline and crossline of each well, as the field files in examples/demo say."""

_FIRST = (1001, 2001)
_NOISE = {"p_impedance": 0.03, "s_impedance": 0.05}
_STACKS = {"near": (5, 15), "mid": (15, 25), "far": (25, 35)}
_INLINE, _CROSSLINE = np.indices((INLINES, CROSSLINES)).reshape(2, -1) + np.array(_FIRST)[:, None]
_LINES = {"inline": _INLINE, "crossline": _CROSSLINE}


def build(folder: Path, seed: int) -> Path:
    """Write the data, the true properties, and a field file each for impedances and stacks."""
    earth, generator = make_earth(seed), torch.Generator().manual_seed(seed + 1)
    _write_cubes(folder, earth, generator)
    for name, place in WELLS.items():
        _write_well(folder / "wells", name, place, earth, generator)
    for name, offset in zip(("top", "base"), RESERVOIR, strict=True):
        picks = _LINES | {"z": earth.top.numpy().ravel() + offset}
        write_csv(folder / "horizons" / f"{name}.csv", picks)
    for name in ("stacks.yaml", "field.yaml"):
        write_text(folder / name, (shipped("examples") / "demo" / name).read_text("utf-8"))
    return folder / "field.yaml"


def _on_map(inline: Any, crossline: Any) -> tuple[Any, Any]:
    return 450_000 + BIN * (crossline - _FIRST[1]), 6_500_000 + BIN * (inline - _FIRST[0])


def _write_cubes(folder: Path, earth: Earth, generator: torch.Generator) -> None:
    x, y = _on_map(_INLINE, _CROSSLINE)

    def write(name: str, values: Tensor, about: str = "") -> None:
        write_segy(
            folder / f"{name}.sgy",
            values.flatten(0, 1).numpy(),
            **_LINES,
            x=x,
            y=y,
            interval=INTERVAL,
            start=TIME[INTERVAL // 2],
            text=f"Synthetic demo field: {name}{about}",
            ibm=True,
        )

    def noise(shape: torch.Size) -> Tensor:
        smooth = Covariance(nugget=0.3, gaussian=0.7, gaussian_range=4)
        return gaussian_field(tuple(shape), [smooth] * 3, seed=generator)

    impedances = attributes(earth.elastic, list(_NOISE)).unbind(-1)
    for (name, error), fine in zip(_NOISE.items(), impedances, strict=True):
        cube = _coarsen(fine.log()).exp()
        write(f"seismic/{name}", cube * (1 + error * noise(cube.shape)))
    write("seismic/velocity", 1 / _coarsen(1 / earth.elastic.vp))
    # A reflection lies between two fine samples, half a sample below the one it is stored at.
    wavelet = delay(ricker(30, 1), torch.tensor(0.5))
    fine_stacks = synthetic(earth.elastic, list(_STACKS.values()), wavelet)
    for name, stack in zip(
        _STACKS, fine_stacks[..., INTERVAL // 2 :: INTERVAL].unbind(-2), strict=True
    ):
        about = ", angles {}-{} degrees".format(*_STACKS[name])
        write(f"seismic/{name}", 1000 * (stack + 0.2 * stack.std() * noise(stack.shape)), about)
    truth = {name: _coarsen(fine) for name, fine in earth.targets.items()}
    hydrocarbon = _coarsen(earth.targets["porosity"] * (1 - earth.targets["water_saturation"]))
    truth["water_saturation"] = 1 - hydrocarbon / truth["porosity"]
    for name, values in truth.items():
        write(f"truth/{name}", values)


def _coarsen(fine: Tensor) -> Tensor:
    """Averages over one sample interval, centred on each seismic sample."""
    padded = torch.cat([fine, fine[..., -1:]], -1)
    return ((padded[..., :-1] + padded[..., 1:]) / 2).unflatten(-1, (-1, INTERVAL)).mean(-1)


def _write_well(
    folder: Path, name: str, place: tuple[int, int], earth: Earth, generator: torch.Generator
) -> None:
    cell = (place[0] - _FIRST[0], place[1] - _FIRST[1])
    elastic = Elastic(*(values[cell] for values in earth.elastic))
    vp = elastic.vp.numpy()
    cell_depth = 2200 + np.concatenate([[0], np.cumsum(vp[1:] + vp[:-1]) / 4000])
    depth = np.arange(cell_depth[0], cell_depth[-1], 0.5)

    def logged(values: Tensor, error: float) -> np.ndarray:
        jitter = error * torch.randn(len(depth), generator=generator).numpy()
        return np.interp(depth, cell_depth, values.numpy()) * (1 + jitter)

    curves = {
        "DEPT": (depth, "m"),
        "DT": (logged(304_800 / elastic.vp, 0.01), "us/ft"),
        "DTS": (logged(304_800 / elastic.vs, 0.015), "us/ft"),
        "RHOB": (logged(elastic.density, 0.005), "g/cm3"),
        "PHIE": (logged(earth.targets["porosity"][cell], 0.02), "v/v"),
        "VCL": (logged(earth.targets["clay"][cell], 0.02).clip(0, 1), "v/v"),
        "SW": (logged(earth.targets["water_saturation"][cell], 0), "v/v"),
    }
    units = {key: unit for key, (_, unit) in curves.items()}
    write_las(
        folder / f"{name}.las",
        {k: v for k, (v, _) in curves.items()},
        units,
        name.title(),
        _on_map(*place),
    )
    shots = {"MD (m)": cell_depth[::29], "TWT (ms)": TIME[::29]}
    write_csv(folder / f"{name}_checkshots.csv", shots)
