"""A section like figure 5 of Bosch et al. 2009: two gas sands, and a well that misses one."""

from pathlib import Path

import numpy as np
import torch
from scipy.special import expit

from rockcast.experiments.data import write_cube, write_field_file
from rockcast.geostats.covariance import Covariance
from rockcast.geostats.fields import gaussian_field
from rockcast.io.wells.write import write_csv
from rockcast.physics.rock import Rock
from rockcast.physics.wavelets import convolve, ricker

TRACES, SPACING, WELL = 120, 60.0, 40
"""The well is at trace `WELL`, counted from 0, and traces are `SPACING` m apart."""
START, INTERVAL, SAMPLES, CELLS = 1000.0, 4.0, 50, 4
FREQUENCY, NOISE = 32.0, 0.1
ROCK = Rock(
    "wyllie_wood",
    {"k_quartz": 30.0, "mu_quartz": 20.0, "k_hydrocarbon": 0.25, "rho_hydrocarbon": 0.25},
)

# Top and base of each sand, as a share of the way from the upper horizon to the lower, and the
# place and half-width of its gas, m.
_SANDS = ((0.22, 0.36, 2300.0, 1500.0), (0.66, 0.8, 5300.0, 1300.0))
_MARGIN = 12  # seismic samples modelled beyond each end of the window


def build(folder: Path, seed: int) -> Path:
    """Write the stack, the well, two horizons and the truth."""
    x = SPACING * np.arange(TRACES)
    cells = np.arange(-_MARGIN * CELLS, (SAMPLES + _MARGIN) * CELLS)
    time = START + (cells - (CELLS - 1) / 2) * INTERVAL / CELLS
    crests = np.exp(-(((x - 2300) / 1700) ** 2)), np.exp(-(((x - 5300) / 1300) ** 2))
    top = START + 42 - 22 * crests[0] - 10 * crests[1]
    base = START + 186 - 14 * crests[0] - 22 * crests[1]
    generator = torch.Generator().manual_seed(seed)
    earth = _earth(x, (time - top[:, None]) / (base - top)[:, None], generator)
    lines = {"inline": np.ones(TRACES, int), "crossline": np.arange(TRACES) + 1}
    axes = {"x": 500_000 + x, "y": 6_000_000.0, "interval": INTERVAL, "start": START}

    def cube(name: str, values: np.ndarray) -> str:
        return write_cube(folder, name, values[:, _MARGIN:-_MARGIN], **lines, **axes)

    for name, z in ("top", top), ("base", base):
        write_csv(folder / f"{name}.csv", {**lines, "z": z})
    write_csv(folder / "well.csv", {"time": time, **{k: v[WELL] for k, v in earth.items()}})
    stack = cube("stack", _stack(earth["p_impedance"], generator))
    field = {
        "targets": ["porosity", "water_saturation"],
        "wells": [
            {"name": "X1", "logs": ["well.csv"], "location": {"inline": 1, "crossline": WELL + 1}}
        ],
        "seismic": {
            "stacks": [{"path": stack, "angles": [0, 0]}],
            "wavelet": {"ricker": FREQUENCY},
            "horizons": ["top.csv", "base.csv"],
        },
        "pay": {"porosity": 0.2, "water_saturation": 0.7},
        "truth": {name: cube(f"truth_{name}", values) for name, values in _blocked(earth).items()},
    }
    return write_field_file(folder, **field)


def _earth(x: np.ndarray, level: np.ndarray, generator: torch.Generator) -> dict[str, np.ndarray]:
    """Properties [traces, cells]: beds that follow the horizons, two sands, and lenses of gas."""
    strata = np.linspace(level.min(), level.max(), level.shape[1])
    along = Covariance(gaussian=1, gaussian_range=7000)
    down = Covariance(
        nugget=0.05, gaussian=0.6, gaussian_range=6, exponential=0.35, exponential_range=25
    )
    fields = gaussian_field(level.shape, [along, down], (SPACING, 1.0), count=[3], seed=generator)
    beds, wetness, deviation = (
        np.array([np.interp(at, strata, trace) for at, trace in zip(level, field, strict=True)])
        for field in fields.numpy()
    )
    sand, gas = np.zeros_like(level), np.zeros_like(level)
    for top, base, centre, reach in _SANDS:
        depth = (level - top) / (base - top)
        column = (1.4 * (1 - ((x - centre) / reach) ** 2)).clip(max=1)[:, None]
        sand += (depth >= 0) & (depth < 1)
        gas += (depth >= 0) & (depth < column)
    porosity = expit(-1.35 + 0.45 * sand + 0.25 * beds)
    saturation = np.where(gas > 0, expit(-0.7 + 0.4 * wetness), (1 + 0.02 * wetness).clip(max=1))
    elastic = ROCK(torch.from_numpy(porosity), 0.0, torch.from_numpy(saturation))
    impedance = (elastic.vp * elastic.density).numpy() * np.exp(0.025 * deviation)
    return {"porosity": porosity, "water_saturation": saturation, "p_impedance": impedance}


def _stack(impedance: np.ndarray, generator: torch.Generator) -> np.ndarray:
    """From every fine interface, so that the method's change of scale is tested, not assumed."""
    reflectivity = torch.from_numpy(np.diff(impedance) / (impedance[:, 1:] + impedance[:, :-1]))
    stack = convolve(reflectivity, ricker(FREQUENCY, INTERVAL / CELLS))[:, CELLS // 2 - 1 :: CELLS]
    return (stack + NOISE * stack.std() * torch.randn(stack.shape, generator=generator)).numpy()


def _blocked(earth: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    porosity, saturation, impedance = (v.reshape(TRACES, -1, CELLS) for v in earth.values())
    return {
        "porosity": porosity.mean(-1),
        "water_saturation": (porosity * saturation).sum(-1) / porosity.sum(-1),
        "p_impedance": np.sqrt(impedance.sum(-1) / (1 / impedance).sum(-1)),
    }
