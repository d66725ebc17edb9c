import numpy as np
import pytest
import segyio

from tests.helpers import samples
from tests.volumes.fields import TIME, Small

BOTH = ["top.txt", "base.txt"]


def test_thickness_is_in_metres_from_the_wells(tmp_path):
    field = Small(tmp_path)
    field.well("A", 1, 1, vp=2400.0)
    field.well("B", 2, 3, vp=2400.0)
    field.spec["facies"] = {"all": {"porosity": [0, 1]}}
    totals = field.invert(horizons=BOTH)
    assert totals["unit"] == "m"
    assert field.map("all_thickness") == pytest.approx(1.2 * np.array([21, 31, 41] * 2), rel=1e-3)
    gross = totals["maps"]["all_thickness"]
    assert gross["sources"]["depth"] > 0.9 and 1.02 < gross["wide"][1] / gross["mean"] < 1.06


def test_depth_is_tied_to_the_tops_and_blind_wells_show_the_mistie(tmp_path):
    field = Small(tmp_path)
    # At 2500 m/s the top, at 1009 ms, is 1236.25 m below sea level, and 25 m more in MD.
    field.well("A", 1, 1, tops={"Top": 1261.25, "base": 1261.25 + 26.25})
    field.well("B", 2, 3, deeper=10.0, tops={"top": 1271.25, "base": 1271.25 + 51.25 + 12})
    field.cube("p", 7000 + 20 * (TIME - 1000))
    field.spec["volumes"] = {"depth_interval": 1}
    totals = field.invert(horizons=BOTH)
    assert field.map("depth/top")[[0, 5]] == pytest.approx([1236.25, 1246.25], abs=0.01)
    assert field.map("depth/base")[[0, 5]] == pytest.approx([1262.5, 1309.5], abs=0.01)
    top, base = totals["depth"]["surfaces"].values()
    assert top["blind_mistie_m"] == pytest.approx({"A": 10, "B": -10}, abs=0.05)
    assert base["blind_mistie_m"]["B"] == pytest.approx(-22, abs=0.05)
    assert totals["maps"]["net_pay"]["sources"]["depth"] > 0.05
    with segyio.open(tmp_path / "depth" / "porosity_mean.sgy", ignore_geometry=True) as cube:
        depth = cube.samples
    in_time = samples(tmp_path / "porosity_mean.sgy")[0]
    in_depth = samples(tmp_path / "depth" / "porosity_mean.sgy")[0]
    time = 1009 + (depth - 1236.25) / 1.25
    live = (time >= 1000) & (time <= 1096)
    assert np.ptp(in_time) > 0.03 and np.isnan(in_depth[time > 1098.1]).all()
    assert in_depth[live] == pytest.approx(np.interp(time[live], TIME, in_time), abs=1e-5)


def test_depth_without_a_well_is_not_made_up(tmp_path, capsys):
    field = Small(tmp_path)
    field.spec["volumes"] = {"depth_interval": 2}
    assert field.invert(horizons=BOTH)["depth"] is None and not (tmp_path / "depth").exists()
    assert "Nothing is converted to depth" in capsys.readouterr().err
