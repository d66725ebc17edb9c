"""The Smeaheia section of Corrales et al. 2023, written out as an ordinary field."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
import yaml

from rockcast.experiments.data import data_folder
from rockcast.io.segy.write import write_segy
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
    angles: Sequence[int] = ANGLES,
    seed: int = 0,
    credit: str = "Simulated.",
) -> Path:
    """Write the gathers, logs, background and truth of a model [inlines, crosslines, samples].

    `wells` are trace numbers from 0, and `noise` is relative to the data's standard deviation.
    The field file does not reveal the noise: it is found from the ties, as on a real field.
    """
    folder.mkdir(parents=True, exist_ok=True)
    *plan, samples = model["porosity"].shape
    inline, crossline = np.indices(plan).reshape(2, -1) + 1
    flat = {name: values.reshape(-1, samples) for name, values in model.items()}
    random = np.random.default_rng(seed)

    def cube(name: str, values: np.ndarray, **axis: Any) -> str:
        place: dict[str, Any] = {"inline": inline, "crossline": crossline, "interval": INTERVAL}
        write_segy(folder / f"{name}.sgy", values, text=credit, **place, **axis)
        return f"{name}.sgy"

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

    smooth = {n: cube(f"background_{n}", flat[f"background_{n}"]) for n in (*TARGETS, *ELASTIC)}
    seismic = {"gathers": gathers(""), "wavelet": {"ricker": FREQUENCY}, "background": smooth}
    truth = {name: flat[name] for name in TARGETS}
    if monitor:
        seismic["monitor"] = {"gathers": gathers("monitor_")}
        truth |= {f"{name}_change": flat[f"monitor_{name}"] - flat[name] for name in TARGETS}
    field = {
        "credit": credit,
        "wells": [well(trace) for trace in wells],
        "seismic": seismic,
        "truth": {name: cube(f"truth_{name}", values) for name, values in truth.items()},
    }
    path = folder / "field.yaml"
    path.write_text(yaml.safe_dump(field, sort_keys=False), encoding="utf-8")
    return path
