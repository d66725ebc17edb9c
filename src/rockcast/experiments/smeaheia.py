"""The Smeaheia section of Corrales et al. 2023, written out as an ordinary field."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rockcast.experiments.data import data_folder, write_cube, write_field_file
from rockcast.io.wells.write import write_csv
from rockcast.names import ELASTIC, TARGETS
from rockcast.physics.elastic import Elastic
from rockcast.physics.seismic import synthetic
from rockcast.physics.wavelets import ricker

INTERVAL = 4.0
FREQUENCY = 20.0
ANGLES = range(31)
WELLS = (20, 84, 140)
NOISE = 0.25
CREDIT = (
    "Smeaheia reservoir model: Gassnova and Equinor, Smeaheia Dataset Licence. "
    "Section by Corrales, Hoteit and Ravasi."
)


def build(folder: Path, seed: int) -> Path:
    """Gathers without noise."""
    return write_field(folder, read_section(), WELLS, seed=seed, credit=CREDIT)


def build_noisy(folder: Path, seed: int) -> Path:
    """Gathers with white noise of a quarter of their standard deviation."""
    return write_field(folder, read_section(), WELLS, noise=NOISE, seed=seed, credit=CREDIT)


def build_wells_only(folder: Path, seed: int) -> Path:
    """The noisy gathers as a user has them: the wells must give background and wavelet."""
    section = read_section()
    return write_field(folder, section, WELLS, noise=NOISE, given=False, seed=seed, credit=CREDIT)


def build_monitor(folder: Path, seed: int) -> Path:
    """Gathers without noise, from before and after the oil-water contact moved."""
    return write_field(folder, read_section(), WELLS, monitor=True, seed=seed, credit=CREDIT)


def read_section() -> dict[str, np.ndarray]:
    """Properties [1, traces, samples], plain and prefixed with `background_` and `monitor_`."""
    with np.load(data_folder() / "smeaheia" / "section.npz") as stored:
        return {name: stored[name].T[None].copy() for name in stored if stored[name].ndim == 2}


def write_field(
    folder: Path,
    model: Mapping[str, np.ndarray],
    wells: Sequence[int],
    *,
    noise: float = 0.0,
    monitor: bool = False,
    given: bool = True,
    angles: Sequence[int] = ANGLES,
    seed: int = 0,
    credit: str = "Simulated.",
) -> Path:
    """Write the gathers, logs, background and truth of a model [inlines, crosslines, samples].

    `wells` are trace numbers from 0, and `noise` is relative to the data's standard deviation.
    The field file does not reveal the noise: it is found from the ties, as on a real field. If
    `given`, it names the true wavelet and the background cubes, which are the truth, smoothed.
    """
    *plan, samples = model["porosity"].shape
    inline, crossline = np.indices(plan).reshape(2, -1) + 1
    flat = {name: values.reshape(-1, samples) for name, values in model.items()}
    random = np.random.default_rng(seed)
    place: dict[str, Any] = {"inline": inline, "crossline": crossline, "interval": INTERVAL}
    cube = partial(write_cube, folder, text=credit, **place)

    def gathers(prefix: str) -> dict[str, Any]:
        elastic = Elastic(*(torch.from_numpy(flat[prefix + name]).double() for name in ELASTIC))
        data = synthetic(elastic, [(a, a) for a in angles], ricker(FREQUENCY, INTERVAL)).numpy()
        data = data + noise * data.std() * random.standard_normal(data.shape)
        return {"path": cube(f"{prefix}gathers", data, angles=list(angles)), "angle_byte": 37}

    def well(trace: int) -> dict[str, Any]:
        logs = {name: flat[name][trace] for name in (*TARGETS, *ELASTIC)}
        write_csv(folder / f"well_{trace}.csv", {"time": INTERVAL * np.arange(samples), **logs})
        location = {"inline": int(inline[trace]), "crossline": int(crossline[trace])}
        return {"name": f"Trace {trace}", "logs": [f"well_{trace}.csv"], "location": location}

    seismic: dict[str, Any] = {"gathers": gathers("")}
    if given:
        smooth = {n: cube(f"background_{n}", flat[f"background_{n}"]) for n in (*TARGETS, *ELASTIC)}
        seismic |= {"wavelet": {"ricker": FREQUENCY}, "background": smooth}
    truth = {name: flat[name] for name in TARGETS}
    if monitor:
        seismic["monitor"] = {"gathers": gathers("monitor_")}
        truth |= {f"{name}_change": flat[f"monitor_{name}"] - flat[name] for name in TARGETS}
    cubes = {name: cube(f"truth_{name}", values) for name, values in truth.items()}
    logs = [well(trace) for trace in wells]
    return write_field_file(folder, credit=credit, wells=logs, seismic=seismic, truth=cubes)
