import json

import numpy as np
import pytest
import yaml

from rockcast.io.segy.write import write_segy
from tests.helpers import SHIPPED, rockcast, samples


def invert(folder, **seismic):
    """Six traces of one rock from 1000 to 1096 ms, on a grid of 25 by 50 m."""
    inline, crossline = np.indices((2, 3)).reshape(2, -1) + 1
    place = {
        "inline": inline,
        "crossline": crossline,
        "x": 1e3 + 25 * inline,
        "y": 2e3 + 50 * crossline,
    }
    for name, value in ("p", 8000), ("s", 5200), ("v", 3000):
        cube = np.full((6, 25), float(value))
        cube[5] *= name != "p"
        write_segy(folder / f"{name}.sgy", cube, interval=4, start=1000, **place)
    write_segy(folder / "short.sgy", cube[:, :9], interval=4, start=1000, **place)
    for name, z in ("top", 1009 + 0 * inline), ("base", 1020 + 10 * crossline):
        np.savetxt(
            folder / f"{name}.txt",
            np.c_[inline, crossline, z],
            header="inline crossline z",
            comments="",
        )
    seismic["attributes"] = {"p_impedance": "p.sgy", "s_impedance": "s.sgy"}
    field = {"seismic": seismic, "pay": {"porosity": 0.15, "water_saturation": 0.6}}
    (folder / "f.yaml").write_text(yaml.safe_dump(field))
    assert rockcast("invert", folder / "f.yaml", f"checkpoint={SHIPPED}", f"out={folder}") == 0
    return json.loads((folder / "maps.json").read_text())


def test_thickness_between_horizons_is_in_metres_with_a_velocity(tmp_path):
    totals = invert(tmp_path, horizons=["base.txt", "top.txt"], velocity="v.sgy")
    metres = np.array([21, 31, 41, 21, 31]) * 3000 / 2000  # the sixth trace is dead
    for name, cube in (
        ("net_pay", "pay_probability"),
        ("hydrocarbon_pore_thickness", "hydrocarbon_porosity"),
    ):
        expected = metres * samples(tmp_path / f"{cube}.sgy")[0, 0]
        x, y, z = np.loadtxt(tmp_path / f"{name}.xyz", skiprows=2).T
        assert expected.min() > 0.1 and z == pytest.approx(expected, rel=1e-4)
        assert (x[3], y[3]) == (1050, 2050)
        assert totals["maps"][name]["volume_m3"] == pytest.approx(
            expected.sum() * 25 * 50, rel=1e-4
        )
        assert totals["maps"][name]["wide"] is None
    assert (totals["unit"], totals["assumes"]) == ("m", None)
    assert (tmp_path / "figures" / "maps.png").exists()


def test_without_a_usable_velocity_the_window_is_summed_in_ms(tmp_path, capsys):
    totals = invert(tmp_path, velocity="short.sgy")
    chance = samples(tmp_path / "pay_probability.sgy")[0, 0]
    assert (totals["unit"], totals["maps"]["net_pay"]["volume_m3"]) == ("ms", None)
    assert totals["maps"]["net_pay"]["mean"] == pytest.approx(100 * chance, rel=1e-5)
    assert "short.sgy" in capsys.readouterr().err


def test_a_zone_that_leaves_the_window_is_reported(tmp_path, capsys):
    invert(tmp_path, horizons=["top.txt", "base.txt"], window=[1020, 1096])
    assert "too thin" in capsys.readouterr().err


def test_a_method_with_vertical_correlation_gives_ranges(tmp_path):
    assert rockcast("run", "experiment=two_reservoirs", "blind=false", f"out={tmp_path}") == 0
    totals = json.loads((tmp_path / "maps.json").read_text())
    porosity, water = (
        samples(tmp_path / "field" / f"truth_{n}.sgy") for n in ("porosity", "water_saturation")
    )
    row = totals["maps"]["hydrocarbon_pore_thickness"]
    assert row["wide"][0] < row["narrow"][0] < row["mean"] < row["narrow"][1] < row["wide"][1]
    assert "lateral" in totals["assumes"]
    truth = 4 * (porosity * (1 - water)).sum(1)
    assert row["wide"][0] < truth.mean() < row["wide"][1] < 2 * truth.mean()
    top, base = (
        np.loadtxt(tmp_path / "field" / f"{name}.csv", delimiter=",", skiprows=1)[:, 2:]
        for name in ("top", "base")
    )
    fine = 998.005 + 0.01 * np.arange(20_000)
    cube = samples(tmp_path / "hydrocarbon_porosity.sgy").repeat(400, 1)
    mapped = np.loadtxt(tmp_path / "hydrocarbon_pore_thickness.xyz", skiprows=2)[:, 2]
    assert mapped == pytest.approx(0.01 * (cube * (top < fine) * (fine < base)).sum(1), rel=2e-3)
    assert np.corrcoef(mapped, truth)[0, 1] > 0.7


def test_a_window_between_the_same_horizons_leaves_nothing_out(tmp_path, capsys):
    invert(tmp_path, horizons=["top.txt", "base.txt"], window=["top.txt", "base.txt"])
    assert "too thin" not in capsys.readouterr().err
