"""Real Volve logs under modelled stacks: python -m data_gen.volve_stacks FOLDER

Each well is the middle one of five equal traces, at its own map position. Its logs are put in time
by the sonic and hung on Equinor's pick of the base Cretaceous. The stacks are Zoeppritz's, with a
25 Hz Ricker wavelet and band-limited noise; the field file tells neither.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import torch
import yaml

from rockcast.experiments.data import data_folder
from rockcast.field.spec.field import WellSpec
from rockcast.field.well import load_well
from rockcast.io.segy.write import write_segy
from rockcast.io.wells.write import write_csv
from rockcast.names import ELASTIC, TARGETS
from rockcast.numerics import bridge
from rockcast.physics.elastic import Elastic
from rockcast.physics.seismic import synthetic
from rockcast.physics.wavelets import convolve, ricker

WITH_SHEAR = {
    "19A": (["volve/19A/elastic.csv", "volve/19A/petrophysics.las"], (3767, 3966)),
    "F-1A": (["volve/F-1A/elastic.csv", "volve/F-1A/petrophysics.LAS"], (3429, 3640)),
    "F-11A": (["volve/F-11A/composite.DLIS", "volve/F-11A/petrophysics.LAS"], (3575, 3720)),
    "F-4": (["volve_line/F-4/logs.las"], (3150, 3472)),
}
WITHOUT_SHEAR = {name: ([f"volve/{name}/logs.las"], None) for name in ("F-5", "F-15", "19SR")}
"""For development, under a full stack: no reported figure comes from these."""

TIME, FOLD, NOISE, PICK_ERROR = np.arange(2440.0, 2800), 5, 0.35, 3.0
SURFACES = {"bcu": ("Draupne Fm. Top",), "base": ("Hugin Fm. VOLVE Base", "Sleipner Fm. Top")}


def build(folder: Path, wells: dict = WITH_SHEAR, seed: int = 0) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    random, shear = np.random.default_rng(seed), wells is WITH_SHEAR
    angles = [(5, 15), (15, 25), (25, 35)] if shear else [(0, 0)]
    entries, elastic, places, picks = [], [], [], []
    for index, (name, (files, interval)) in enumerate(wells.items()):
        logs, times, place = _in_time(name, files, interval)
        write_csv(folder / f"{name}.csv", {"time": TIME, **logs})
        vp = bridge(logs["vp"])
        elastic.append([vp, bridge(logs["vs"]) if shear else vp / 2, bridge(logs["density"])])
        places.append(place)
        picks.append(times + random.normal(0, PICK_ERROR, len(times)))
        location = {"inline": 1, "crossline": FOLD * index + FOLD // 2 + 1}
        entries.append({"name": name, "logs": f"{name}.csv", "location": location})
    rock, wavelet = Elastic(*torch.tensor(np.array(elastic)).unbind(1)), ricker(25, 1)
    signal = synthetic(rock, angles, wavelet).numpy().repeat(FOLD, 0)
    noise = convolve(torch.from_numpy(random.standard_normal(signal.shape)), wavelet).numpy()
    stacks = (signal + NOISE * signal.std() * noise / noise.std())[..., ::4]
    crossline = np.arange(len(stacks)) + 1
    x, y = np.repeat(places, FOLD, 0).T
    lines = {"inline": 1, "crossline": crossline, "x": x + 25 * ((crossline - 1) % FOLD), "y": y}
    for i in range(len(angles)):
        write_segy(folder / f"stack{i}.sgy", stacks[:, i], **lines, interval=4, start=TIME[0])
    for name, z in zip(SURFACES, np.repeat(picks, FOLD, 0).T, strict=True):
        rows = "".join(f"1,{line},{time:.1f}\n" for line, time in zip(crossline, z, strict=True))
        (folder / f"{name}.csv").write_text("inline,crossline,z\n" + rows)
    seismic = {
        "stacks": [{"path": f"stack{i}.sgy", "angles": list(a)} for i, a in enumerate(angles)],
        "horizons": [f"{name}.csv" for name in SURFACES],
    }
    credit = "Volve data, Equinor and the Volve partners, Equinor Open Data Licence"
    field = {"credit": credit, "upscale": 5, "wells": entries, "seismic": seismic}
    (folder / "field.yaml").write_text(yaml.safe_dump(field, sort_keys=False))
    return folder / "field.yaml"


def _in_time(name: str, files: list[str], interval: tuple | None) -> tuple:
    """The logs at `TIME`, the times of the `SURFACES`, and the map position."""
    with (data_folder() / "volve" / "tops.csv").open() as stream:
        tops = {row["surface"]: row for row in csv.DictReader(stream) if row["well"] == name}
    curves = {"porosity": "PHIF"} if name == "19A" else {}
    paths = tuple(data_folder() / file for file in files)
    well = load_well(WellSpec(name, paths, interval, curves))
    md, tvd = np.array(sorted({(float(t["md"]), float(t["tvd"])) for t in tops.values()})).T
    steep = (tvd[-1] - tvd[-2]) / (md[-1] - md[-2]) if md[-1] - md[-2] > 5 else 0.8
    depth = np.interp(well.depth, np.r_[md, md[-1] + 1e3], np.r_[tvd, tvd[-1] + 1e3 * steep])
    time = np.cumsum(np.gradient(depth) * 2000 / bridge(well.curves["vp"]))
    found = [next(tops[key] for key in keys if key in tops) for keys in SURFACES.values()]
    times = np.interp([float(top["md"]) for top in found], well.depth, time)
    shift, logs = float(found[0]["twt"]) - times[0], {}
    for key, values in well.upscaled(2).items():
        if key in (*TARGETS, *ELASTIC):
            values = np.where(well.inside | (key in ELASTIC), values, np.nan)
            logs[key] = np.interp(TIME, time + shift, values, np.nan, np.nan)
    return logs, times + shift, (float(found[0]["x"]), float(found[0]["y"]))


if __name__ == "__main__":
    print(build(Path(sys.argv[1])))
