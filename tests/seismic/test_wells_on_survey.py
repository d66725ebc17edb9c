"""Deviated wells, wells beside a line, short wells, and what is said about each."""

import re

import numpy as np
import pytest

from rockcast.field.field import load_field
from rockcast.io.wavelets import write_wavelet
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
    assert not [text for text in warnings(caplog) if "Well" in text]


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
