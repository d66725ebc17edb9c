"""Deviated wells, wells beside a line, short wells, and what is said about each."""

import re

import numpy as np
import pytest

from rockcast.field.field import load_field
from rockcast.field.time_depth import well_path
from rockcast.io.wavelets import write_wavelet
from rockcast.io.wells.write import write_csv
from rockcast.seismic.prepare import prepare
from rockcast.seismic.tie.noise import measure_noise
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.wells import find_wells
from tests.field.layer_cake import SPACING, STEP, Cake, wavelet


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def line(tmp_path, north, **keys):
    """A well on a line, and another `north` metres beside its ninth trace."""
    cake = Cake(tmp_path, shape=(1, 12))
    wells = [cake.well("A", 3), cake.well("B", 9, **keys)]
    wells[0]["location"] = {"inline": 1, "crossline": 3}
    wells[1]["location"] = {"x": 5e5 + 9 * SPACING, "y": 6e6 + SPACING + north}
    return cake, wells


def found(field):
    return find_wells(Site.open(field), field.wells)


def test_a_well_beside_a_line_keeps_its_place_and_distance(tmp_path, caplog):
    cake, wells = line(tmp_path, 300)
    result = found(cake.field(wells, stacks=cake.stacks([0])))
    (beside,), (tied,) = result.others, result.placed
    assert result.reasons == {"B": "its logs lie 300 m from the nearest trace"}
    assert beside.located and beside.block is None and set(beside.crossline) == {9}
    assert beside.offset == pytest.approx(300) and beside.y == pytest.approx(6e6 + 325)
    assert beside.curves["porosity"] == pytest.approx(tied.curves["porosity"], nan_ok=True)
    assert not warnings(caplog)


def test_a_distant_well_has_no_place(tmp_path):
    cake, wells = line(tmp_path, 30_000)
    (far,) = found(cake.field(wells, stacks=cake.stacks([0]))).others
    assert not far.located and np.isnan(far.x).all()


@pytest.mark.parametrize("checkshots", [True, False])
def test_a_well_that_cannot_be_tied_hangs_on_its_tops(tmp_path, checkshots):
    cake, wells = line(tmp_path, 300, shift=35)
    if not checkshots:
        del wells[1]["checkshots"]
    rows = np.c_[cake.inline, cake.crossline, cake.top(cake.crossline) + 300]
    np.savetxt(tmp_path / "marker.txt", rows, header="inline crossline time", comments="")
    result = found(cake.field(wells, stacks=cake.stacks([0]), horizons=["marker.txt"]))
    assert result.others[0].tops["Marker"] == pytest.approx(1300, abs=0.1)
    both = np.c_[result.others[0].curves["porosity"], result.placed[0].curves["porosity"]]
    assert np.corrcoef(both[np.isfinite(both).all(1)].T)[0, 1] > 0.98


def test_the_volve_line_gets_true_reasons_and_no_false_warnings(data, caplog):
    result = found(load_field(data / "volve_line" / "field.yaml"))
    assert [well.name for well in result.others if well.located] == ["F-15B", "F-12"]
    assert all("from the nearest trace" in why for why in result.reasons.values())
    assert not [text for text in warnings(caplog) if "Well" in text or "time_depth" in text]


def test_a_short_tie_does_not_vouch_for_low_noise_but_a_long_one_does():
    def level(count, misfit):
        errors = misfit * np.resize([1.0, -1.0], (1, count))
        return measure_noise([errors], np.ones(1), [None], period=10)[0][0]

    assert level(20, 0.2) == pytest.approx(np.sqrt(0.2**2 + 3 / 4 * 0.5**2), rel=1e-3)
    assert level(2000, 0.2) == pytest.approx(0.2, rel=0.03)
    assert level(2000, 0.01) < 0.011


@pytest.mark.parametrize("fault", ["interval", "time zero"])
def test_a_bad_wavelet_is_blamed_and_the_advice_mends_the_tie(tmp_path, caplog, fault):
    cake, lag = Cake(tmp_path), STEP * np.arange(-30, 31)
    write_wavelet(tmp_path / "w.csv", wavelet(lag / 4 if fault == "interval" else lag - 32), STEP)
    wells, stacks = [cake.well()], cake.stacks([0], noise=0.2)
    prepare(cake.field(wells, stacks=stacks, wavelet="w.csv"))
    (text,) = warnings(caplog)
    assert "w.csv" in text and "remove `wavelet`" in text
    caplog.clear()
    assert prepare(cake.field(wells, stacks=stacks)).tie.correlation > 0.9
    assert not warnings(caplog)


def test_the_advised_window_silences_the_warning(tmp_path, caplog):
    cake = Cake(tmp_path, dip=4.0)
    wells, seismic = [cake.well()], {"stacks": cake.stacks([0]), "horizons": [cake.horizon()]}
    rows = (tmp_path / "A.csv").read_text().splitlines()
    (tmp_path / "A.csv").write_text("\n".join(rows[:1300]))
    del wells[0]["tops"]
    prepare(cake.field(wells, **seismic))
    window = re.search(r"window: \[(\d+), (\d+)\]", caplog.text).groups()
    caplog.clear()
    prepare(cake.field(wells, **seismic, window=list(map(int, window))))
    assert not warnings(caplog)


def test_plain_times_in_a_steep_well_are_settled_along_vertical_depth(tmp_path):
    md = np.arange(2000.0, 5000)
    write_csv(tmp_path / "a.csv", {"depth": md, "vp": np.full(3000, 3000.0)})
    (tmp_path / "path.csv").write_text("MD (m),INC,AZI\n0,60,0\n5000,60,0\n")
    (tmp_path / "shots.csv").write_text("MD (m),TIME (ms)\n2100,700\n3000,1000\n4800,1600\n")
    well = {"name": "A", "logs": "a.csv", "deviation": "path.csv", "checkshots": "shots.csv"}
    (well,) = Cake(tmp_path).field([well]).wells
    assert well_path(well, "time").time == pytest.approx(md / 3)


def test_a_path_of_points_gives_the_place_and_tops_follow_it(tmp_path, caplog):
    cake = Cake(tmp_path, dip=2.0, shape=(3, 40))
    well, stacks = cake.well(crossline=2, slant=20, by="tvdss"), cake.stacks([0])
    (wanted,) = found(cake.field([well], stacks=stacks)).placed
    md, sine, cosine = np.arange(0.0, 3000, 500), np.sin(np.radians(20)), np.cos(np.radians(20))
    points = {"X (m)": 5e5 + 50 + sine * md, "Y (m)": np.full(6, 6e6 + 50), "MD (m)": md}
    write_csv(
        tmp_path / "A_path.csv", points | {"TVD (m)": cosine * md, "TVDSS (m)": cosine * md - 30}
    )
    top = well["tops"]["Marker"] * cosine - 30
    (tmp_path / "tops.csv").write_text(
        f"Well,Surface,TVDSS (m)\nZ,Marker,9\nA,Seabed,90\nA,Marker,{top}\n"
    )
    del well["location"], well["datum"]
    (placed,) = found(cake.field([well | {"tops": "tops.csv"}], stacks=stacks)).placed
    assert placed.x == pytest.approx(wanted.x, abs=0.1, rel=0)
    assert placed.tops == pytest.approx(wanted.tops, abs=0.01)
    assert not warnings(caplog)


def test_a_survey_that_starts_deviated_is_warned_of_until_it_has_its_tie_in(tmp_path, caplog):
    cake = Cake(tmp_path)
    well = cake.well(slant=30)
    (tmp_path / "A_path.csv").write_text("MD (m),INC,AZI\n800,30,90\n3000,30,90\n")
    cake.field([well])
    assert "columns TVD, DX and DY" in caplog.text
    caplog.clear()
    rows = "MD (m),INC,AZI,TVD,DX,DY\n800,30,90,692.82,400,0\n3000,30,90,2598.08,1500,0\n"
    (tmp_path / "A_path.csv").write_text(rows)
    (loaded,) = cake.field([well]).wells
    assert loaded.trajectory[[0, 2]] == pytest.approx(
        np.outer([0.5, 0.75**0.5], loaded.depth), abs=0.01
    )
    assert not warnings(caplog)
