"""A dipping layer cake whose seismic is made in continuous time, without rockcast's physics."""

import numpy as np
import yaml
from scipy.signal import hilbert, lfilter

from rockcast.field.field import load_field
from rockcast.io.segy.write import write_segy
from rockcast.io.wells.write import write_csv

DATUM, SPACING, TOP, STEP = 30.0, 25.0, 1000.0, 4.0
TIME = np.arange(1040, 1560, STEP)
ANGLES = (5, 18, 30)


def wavelet(lag, frequency=30.0, phase=0.0):
    fine = np.arange(-400, 400, 0.1)
    a = (np.pi * frequency * fine / 1000) ** 2
    turned = hilbert((1 - 2 * a) * np.exp(-a)) * np.exp(1j * np.radians(phase))
    return np.interp(lag, fine, turned.real, 0, 0)


class Cake:
    """Layers 1 ms thick under 2000 m/s of cover, `dip` ms later at each crossline going east."""

    def __init__(self, folder, seed=0, dip=0.0, shape=(3, 12), trend=0.0):
        self.folder, self.dip, self.trend, self.random = (
            folder,
            dip,
            trend,
            np.random.default_rng(seed),
        )
        self.inline, self.crossline = np.indices(shape).reshape(2, -1) + 1
        self.level = np.arange(600.0)
        a, b, c = lfilter([0.5], [1, -0.86], self.random.standard_normal((3, 600)))
        self.vp = 3000 * np.exp(0.07 * a + self.level / 3000)
        self.vs = self.vp / 1.9 * np.exp(0.04 * b)
        self.density = 2.3 * np.exp(0.015 * a + 0.012 * c)
        self.porosity = 0.2 - 0.03 * a
        self.thickness = np.r_[0, np.cumsum(self.vp / 2000)]
        folder.mkdir(exist_ok=True)

    def top(self, crossline):
        return TOP + self.dip * (crossline - 1)

    def stiffening(self, crossline):
        """Density grows eastwards by `trend` a crossline, which leaves the seismic as it is."""
        return np.exp(self.trend * (crossline - 1))

    def reflectivity(self, angle):
        vp, vs, density = (np.diff(np.log(v)) for v in (self.vp, self.vs, self.density))
        s = np.sin(np.radians(angle)) ** 2
        k = 4 * s * ((self.vs[1:] + self.vs[:-1]) / (self.vp[1:] + self.vp[:-1])) ** 2
        return vp / (2 - 2 * s) - k * vs + (1 - k) / 2 * density

    def traces(self, angle, scale=1.0, noise=0.0, colour=0.0, **shape):
        """`noise` is relative to the signal; `colour` is its correlation between samples."""
        lines, which = np.unique(self.top(self.crossline), return_inverse=True)
        lag = TIME[:, None] - self.level[1:] - lines[:, None, None]
        clean = scale * (wavelet(lag, **shape) @ self.reflectivity(angle))[which]
        extra = lfilter([1], [1, -colour], self.random.standard_normal(clean.shape))
        return clean + noise * clean.std() * extra / extra.std()

    def cube(self, name, values, coordinates=True, **keys):
        place = {"inline": self.inline, "crossline": self.crossline}
        if coordinates:
            place |= {"x": 5e5 + SPACING * self.crossline, "y": 6e6 + SPACING * self.inline}
        keys = {"interval": STEP, "start": TIME[0]} | place | keys
        write_segy(self.folder / f"{name}.sgy", values, **keys)
        return f"{name}.sgy"

    def stacks(self, angles=ANGLES, scales=(1, 1, 1), coordinates=True, **keys):
        return [
            {
                "path": self.cube(f"stack{a}", self.traces(a, scale, **keys), coordinates),
                "angles": [a, a],
            }
            for a, scale in zip(angles, scales, strict=False)
        ]

    def horizon(self):
        rows = np.c_[self.inline, self.crossline, self.top(self.crossline) + 200]
        np.savetxt(self.folder / "horizon.txt", rows, header="inline crossline time", comments="")
        return "horizon.txt"

    def well(self, name="A", crossline=6, shift=0.0, slant=0.0, by="md", drop=(), fast=1.0):
        """A straight well leaning east, whose checkshots are `shift` ms early.

        Its sonic reads `fast` times too high. Its top `Marker` is the level 300.
        """
        md = np.arange(900, 2600, 0.25)
        tvd = md * np.cos(np.radians(slant))
        at = crossline + md * np.sin(np.radians(slant)) / SPACING
        level = np.interp(tvd - DATUM - self.top(at), self.thickness, np.arange(601), -1, 601)
        keep = (level > 20) & (level < 590)
        md, tvd, at, level = md[keep], tvd[keep], at[keep], level[keep]
        logs = {n: getattr(self, n)[level.astype(int)] for n in ("vp", "vs", "density", "porosity")}
        logs["density"] = logs["density"] * self.stiffening(at)
        logs["vp"] = logs["vp"] * fast
        if "vp" in drop:
            logs["p_impedance"] = logs["vp"] * logs["density"]
        logs = {n: values for n, values in logs.items() if n not in drop}
        write_csv(self.folder / f"{name}.csv", {"depth": md, **logs})
        depth = {"md": md, "tvd": tvd, "tvdss": tvd - DATUM}[by]
        shots = np.c_[depth, level + self.top(at) - shift][np.r_[: len(md) - 50 : 300, -1]]
        header = f"{by} (m),TWT (ms)"
        np.savetxt(
            self.folder / f"{name}_shots.csv", shots, "%.3f", ",", header=header, comments=""
        )
        stations = f"MD (m),INC,AZI\n0,{slant},90\n1500,{slant},90\n3000,{slant},90\n"
        (self.folder / f"{name}_path.csv").write_text(stations)
        return {
            "name": name,
            "logs": f"{name}.csv",
            "checkshots": f"{name}_shots.csv",
            "deviation": f"{name}_path.csv",
            "datum": DATUM,
            "location": {"inline": 2, "crossline": crossline},
            "tops": {"Marker": float(np.interp(300, level, md))},
        }

    def field(self, wells, **seismic):
        path = self.folder / "field.yaml"
        path.write_text(yaml.safe_dump({"wells": wells, "seismic": seismic}))
        return load_field(path)
