import numpy as np
import pytest

from rockcast.field.block import Block
from rockcast.field.field import load_field
from rockcast.io.segy.write import write_segy
from rockcast.io.source import Source
from rockcast.io.survey.survey import Survey
from rockcast.seismic.prepare import prepare
from rockcast.seismic.structure import Structure
from tests.simulate import shelf


@pytest.fixture(scope="module")
def partly(tmp_path_factory):
    seismic = prepare(load_field(shelf.write(tmp_path_factory.mktemp("shelf"), interpreted=0)))
    return seismic.background, Block.read(seismic.site.window, slice(None))


def test_uninterpreted_chalk_gets_the_porosity_of_its_density_and_no_oil(partly):
    background, block = partly
    chalk = shelf.top(25) - 110 > shelf.TIME
    trends = {name: values[25].numpy()[chalk] for name, values in background.at(block).items()}
    assert trends["porosity"] == pytest.approx(0.05, abs=0.03)
    assert trends["water_saturation"].min() > 0.93


def test_the_variance_grows_off_the_logs_and_away_from_the_wells(partly):
    background, block = partly
    porosity, impedance = background.variance(block, ["porosity", "p_impedance"]).unbind(-1)
    chalk, sand = 2, int((shelf.top(25) + 30 - shelf.TIME[0]) / 4)
    assert porosity[25, sand] < 0.01 and impedance[25, chalk] < 0.01
    assert porosity[25, chalk] > 1
    assert impedance[59, sand] == pytest.approx(float(background.error(block)[59]), abs=0.01)
    assert impedance[59, sand] > impedance[40, sand] > 0.05


def test_a_well_left_out_no_longer_pins_the_background(partly):
    background, block = partly
    assert background.error(block)[25] < 0.01
    assert background.without(background.positions[1]).error(block)[25] > 0.1


def test_traces_beyond_the_horizons_are_flagged(partly):
    background, block = partly
    moved = Block(block.data, block.time, block.inline, block.crossline + 10, block.x, block.y)
    assert background.outside(moved).all(1).tolist() == [False] * 50 + [True] * 10


def test_distances_follow_a_crooked_line(tmp_path):
    angle = np.linspace(0, np.pi, 101)
    x, y = 5e5 + 1000 * np.cos(angle), 6e6 + 1000 * np.sin(angle)
    lines = {"inline": 1, "crossline": np.arange(1, 102), "x": x, "y": y}
    write_segy(tmp_path / "arc.sgy", np.ones((101, 10)), **lines, interval=4)
    structure = Structure.of(Survey({"stack1": Source(tmp_path / "arc.sgy")}))
    first, middle, last = structure.positions(np.ones(3), np.array([1, 51, 101]))
    assert np.hypot(*(first - last)) == pytest.approx(2000, abs=1)
    assert np.hypot(*(first - middle)) == pytest.approx(1000 * 2**0.5, abs=1)
