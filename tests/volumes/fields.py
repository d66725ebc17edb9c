"""A small field of impedance cubes, for the shipped checkpoint."""

import json

import numpy as np
import yaml

from rockcast.io.segy.write import write_segy
from rockcast.io.wells.write import write_csv
from tests.helpers import SHIPPED, rockcast

TIME = 1000 + 4.0 * np.arange(25)
PAY = {"porosity": 0.15, "water_saturation": 0.6}


class Small:
    """One rock from 1000 to 1096 ms, on a grid of 25 by 50 m. Top and base are horizons."""

    def __init__(self, folder, shape=(2, 3)):
        self.folder, (self.inline, self.crossline) = folder, np.indices(shape).reshape(2, -1) + 1
        self.x, self.y = 1e3 + 25 * self.inline, 2e3 + 50 * self.crossline
        self.spec = {"seismic": {"attributes": {"p_impedance": "p.sgy", "s_impedance": "s.sgy"}}}
        self.spec["pay"] = PAY
        for name, value in ("p", 8000), ("s", 5200), ("v", 3000):
            self.cube(name, value)
        self.horizon("top", 1009)
        self.horizon("base", 1020 + 10 * self.crossline)

    def cube(self, name, values, samples=25):
        values = np.broadcast_to(values, (len(self.x), samples)).astype(float)
        place = {key: getattr(self, key) for key in ("inline", "crossline", "x", "y")}
        write_segy(self.folder / f"{name}.sgy", values, interval=4, start=1000, **place)

    def horizon(self, name, z):
        columns = {"inline": self.inline, "crossline": self.crossline}
        write_csv(self.folder / f"{name}.txt", columns | {"z": np.broadcast_to(z, self.x.shape)})

    def well(self, name, inline, crossline, vp=2500.0, water=0.3, deeper=0.0, **keys):
        """A vertical well whose logs start at 900 ms and 1100 + `deeper` m below sea level."""
        depth = 1125 + deeper + np.arange(0, 0.15 * vp, 0.5)
        logs = {"vp": vp, "vs": vp / 1.6, "density": 2.3, "porosity": 0.22, "clay": 0.1}
        logs = {k: np.full(len(depth), v) for k, v in (logs | {"water_saturation": water}).items()}
        write_csv(self.folder / f"{name}.csv", {"depth": depth} | logs)
        shots = {"MD (m)": depth[::40], "TWT (ms)": 900 + 2000 * (depth[::40] - depth[0]) / vp}
        write_csv(self.folder / f"{name}_shots.csv", shots)
        entry = {"name": name, "logs": [f"{name}.csv"], "checkshots": f"{name}_shots.csv"}
        entry |= {"datum": 25, "location": {"inline": inline, "crossline": crossline}}
        self.spec.setdefault("wells", []).append(entry | keys)

    def write(self, **seismic):
        self.spec["seismic"] |= seismic
        (self.folder / "f.yaml").write_text(yaml.safe_dump(self.spec))
        return self.folder / "f.yaml"

    def invert(self, *words, **seismic):
        """maps.json"""
        command = "invert", self.write(**seismic), f"checkpoint={SHIPPED}", f"out={self.folder}"
        assert rockcast(*command, "outputs=[mean]", *words) == 0
        return json.loads((self.folder / "maps.json").read_text())

    def map(self, name):
        return np.loadtxt(self.folder / f"{name}.xyz", skiprows=2)[:, 2]
