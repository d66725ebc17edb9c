"""The wells of the layered fields: paths, logs as a petrophysicist hands them over, checkshots."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from data_gen import layered_rocks as rocks
from data_gen.layered_earth import STEP, SURFACES

ORIGIN = np.array([6_500_000.0, 450_000.0])
"""Northing and easting of the first trace. Inline numbers rise northwards."""
DATUM = 25.0


def write_table(path, header, *columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack(columns), "%.9g", ",", header=header, comments="")


def place_wells(rng, earth, count):
    """Cells where wells meet the reservoir: a discovery, then appraisal on and off the pay."""
    top, base = earth.surfaces[2:]
    cells = np.indices(top.shape).reshape(2, -1).T
    column = (np.minimum(base, earth.contact) - top).ravel()
    free = ((cells >= 2) & (cells < len(top) - 2)).all(1) & ((base - top).ravel() > 10)
    chosen = []
    for index in range(count):
        least = 0.6 * column[free].max() if index == 0 else 10 if rng.random() < 0.6 else -np.inf
        wanted = free & (column >= least)
        chosen.append(cells[rng.choice(np.flatnonzero(wanted if wanted.any() else free))])
        free &= np.hypot(*(cells - chosen[-1]).T) > len(top) / 7
    return chosen


def write_well(rng, folder, name, earth, cell, picked, window, shear, bias):
    """Write one well's files, and return its entry in the field file.

    `picked` indexes the surfaces that have tops. `bias` is the field's error of interpretation.
    """
    md, inclination, azimuth, head, depth, track = _path(rng, earth, cell)
    deviated = bool(inclination.any())
    nearest = tuple(np.rint(track).astype(int).clip(0, len(earth.time) - 1))
    # Between traces the well sees the nearest one, moved up or down along the structure.
    dip = map_coordinates(earth.surfaces[2], track, order=1, mode="nearest")
    row = np.rint((depth - dip + earth.surfaces[2][nearest] - earth.depth[0]) / STEP).astype(int)
    at = (*nearest, row.clip(0, len(earth.depth) - 1))
    rows = (depth - earth.depth[0]) / STEP
    time = map_coordinates(earth.time, [*track, rows], order=1, mode="nearest")
    logged = (time > window[0] - 20) & (time < window[1] + 20)
    logged &= (rows >= 0) & (rows < len(earth.depth))
    tops = [float(md[np.argmax(earth.unit[at] > index)]) for index in range(len(SURFACES))]
    if rng.random() < 0.4:
        logged &= md < tops[3] + rng.uniform(60, 150)

    curves = _logs(rng, {key: values[at] for key, values in earth.logs.items()}, bias)
    interpreted = (earth.lithology[at] != rocks.COAL) | (rng.random() < 0.5)
    if rng.random() < 0.55:
        interpreted &= (md > tops[2] - rng.uniform(10, 50)) & (md < tops[3] + rng.uniform(10, 60))
    for key in ("PHIE.v/v", "VCL.v/v", "SW.v/v"):
        curves[key] = np.where(interpreted, curves[key], -999.25)
    if not shear:
        del curves["DTS.us/ft"]
    _write_las(
        folder / f"wells/{name}.las", name, md[logged], {k: v[logged] for k, v in curves.items()}
    )

    levels = np.flatnonzero(logged)[:: int(rng.uniform(30, 60) / STEP)]
    levels = np.union1d(levels[:-1], np.flatnonzero(logged)[-1])
    shots = time[levels] + rng.normal(0, 1.5) + rng.normal(0, 0.4, len(levels))
    write_table(folder / f"wells/{name}_checkshots.csv", "MD (m),TWT (ms)", md[levels], shots)
    entry = {
        "name": name,
        "logs": [f"wells/{name}.las"],
        "checkshots": f"wells/{name}_checkshots.csv",
        "location": {"x": round(float(head[1]), 1), "y": round(float(head[0]), 1)},
        "datum": DATUM,
        "tops": {SURFACES[index]: tops[index] for index in picked},
    }
    if deviated:
        entry["deviation"] = f"wells/{name}_deviation.csv"
        stations = md[::60], inclination[::60], np.full(len(md[::60]), azimuth)
        write_table(folder / entry["deviation"], "MD (m),INC,AZI", *stations)
    return entry


def _path(rng, earth, cell):
    """Vertical, or building 2° in 30 m to a hold, through `cell` at the top of the reservoir."""
    md = np.arange(0, 1.3 * earth.depth[-1], STEP)
    hold = rng.uniform(12, 30) if rng.random() < 0.3 else 0.0
    inclination = ((md - earth.depth[0] + 300) / 15).clip(0, hold)
    depth = np.cumsum(STEP * np.cos(np.radians(inclination))) - STEP - DATUM
    reach = np.cumsum(STEP * np.sin(np.radians(inclination)))
    azimuth = rng.uniform(0, 360)
    heading = np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
    reach -= np.interp(earth.surfaces[2][tuple(cell)], depth, reach)
    track = cell[:, None] + heading[:, None] * reach / earth.spacing
    return md, inclination, azimuth, ORIGIN + earth.spacing * track[:, 0], depth, track


def _logs(rng, true, bias):
    """Curves by "mnemonic.unit": smoothed by the tool, noisy, and interpreted with a bias."""

    def noise(size):
        values = gaussian_filter1d(rng.standard_normal(len(true["vp"])), 1.5)
        return size * values / values.std()

    def seen(values):
        return gaussian_filter1d(values.astype(float), 0.6)

    porosity, clay, water = bias + rng.normal(0, (0.025, 0.05, 0.04))
    saturation = seen(true["water_saturation"])
    error = water + noise(0.08)
    return {
        "DT.us/ft": seen(304_800 / true["vp"]) * (1 + noise(0.012)),
        "DTS.us/ft": seen(304_800 / true["vs"]) * (1 + noise(0.02)),
        "RHOB.g/cm3": seen(true["density"]) + rng.normal(0, 0.008) + noise(0.015),
        "PHIE.v/v": (seen(true["porosity"]) * (1 + porosity) + noise(0.01)).clip(0, 0.45),
        "VCL.v/v": (seen(true["clay"]) * (1 + clay) + noise(0.025)).clip(0, 1),
        "SW.v/v": (saturation * (1 + error * (4 * (1 - saturation)).clip(0, 1))).clip(0.02, 1),
    }


def _write_las(path, name, md, curves):
    lines = ["~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well"]
    lines += [f"STRT.m {md[0]} :", f"STOP.m {md[-1]} :", f"STEP.m {STEP} :", "NULL. -999.25 :"]
    lines += [f"WELL. {name} :", "~Curve", "DEPT.m :", *(f"{key} :" for key in curves), "~ASCII"]
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = np.column_stack([md, *curves.values()])
    np.savetxt(path, rows, "%.4f", header="\n".join(lines), comments="")
