"""A dipping line of chalk, organic shale, sand and shale, with a flat oil-water contact."""

import numpy as np
import yaml

from rockcast.io.segy.write import write_segy
from rockcast.io.wells.write import write_csv

TIME, TRACES, CONTACT = np.arange(2000.0, 2320, 4), 60, 2200
NAMES = "porosity", "clay", "water_saturation", "vp", "vs", "density"
CHALK, ORGANIC, OIL, BRINE, SHALE = np.array(
    [
        (0.05, 0.05, 1.0, 5000, 2700, 2.62),
        (0.12, 0.8, 1.0, 2750, 1450, 2.22),
        (0.25, 0.08, 0.2, 3100, 1950, 2.17),
        (0.25, 0.08, 1.0, 3350, 1920, 2.25),
        (0.08, 0.7, 1.0, 3600, 1850, 2.52),
    ]
)


def top(trace):
    """Of the sand, which is 60 ms thick, under 40 ms of organic shale."""
    return 2130 + 1.5 * np.asarray(trace)


def logs(trace, contact=CONTACT):
    below = (TIME - top(trace))[:, None]
    sand = np.where(TIME[:, None] < contact, OIL, BRINE)
    values = np.select([below < -40, below < 0, below < 60], [CHALK, ORGANIC, sand], SHALE)
    dirt = np.random.default_rng(trace).standard_normal((len(TIME), 1))
    return values + dirt * [0.008, -0.01, 0, -40, -25, -0.013]


def write(folder, wells=(15, 25, 35), interpreted=-1000, contacts=None, **keys):
    """The petrophysical logs start `interpreted` ms below the top of the sand."""
    folder.mkdir(exist_ok=True)
    impedance = np.array([np.log(logs(i)[:, 3] * logs(i)[:, 5]) for i in range(TRACES)])
    a = (np.pi * 0.028 * 4 * (np.arange(-15, 16) - 0.5)) ** 2
    series = np.diff(impedance, append=impedance[:, -1:]) / 2
    stack = np.array([np.convolve(row, (1 - 2 * a) * np.exp(-a), "same") for row in series])
    stack += 0.15 * stack.std() * np.random.default_rng(0).standard_normal(stack.shape)
    lines = np.arange(TRACES)
    place = {"inline": 1, "crossline": lines + 1, "x": 5e5 + 50.0 * lines, "y": 6e6 + 0 * lines}
    write_segy(folder / "stack.sgy", stack, **place, interval=4, start=TIME[0])
    for name, below in ("sand", 0), ("base", 60):
        rows = "".join(f"1,{i + 1},{top(i) + below}\n" for i in lines)
        (folder / f"{name}.csv").write_text("inline,crossline,z\n" + rows)
    entries = []
    for i, trace in enumerate(wells):
        values = logs(trace, contacts[i] if contacts else CONTACT)
        values[top(trace) + interpreted > TIME, :3] = np.nan
        write_csv(
            folder / f"{trace}.csv", {"time": TIME, **dict(zip(NAMES, values.T, strict=True))}
        )
        location = {"inline": 1, "crossline": trace + 1}
        entries.append({"name": f"W{trace}", "logs": f"{trace}.csv", "location": location})
    seismic = {
        "stacks": [{"path": "stack.sgy", "angles": [0, 0]}],
        "horizons": ["sand.csv", "base.csv"],
    }
    (folder / "field.yaml").write_text(
        yaml.safe_dump({"wells": entries, "seismic": seismic, **keys})
    )
    return folder / "field.yaml"
