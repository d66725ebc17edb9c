import pickle

import numpy as np
import pytest
import torch
from rockphypy import BW

from rockcast.errors import InputError
from rockcast.physics import plugins
from rockcast.physics.rock import Rock

CHALK = """
from pathlib import Path
Path(__file__).with_suffix(".ran").touch()

def chalk(porosity, clay, water_saturation, *, v_matrix=6400.0, rho_hydrocarbon=0.7):
    vp = v_matrix * (1 - porosity) ** 2
    return vp, vp / 1.9, 2.71 - porosity * (2.71 - rho_hydrocarbon)

def number(porosity, clay, water_saturation):
    return porosity
"""


@pytest.fixture
def rocks(tmp_path, monkeypatch):
    monkeypatch.setattr(plugins, "_GIVEN", {})
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_rocks.py").write_text(CHALK)
    return tmp_path / "my_rocks.py"


def test_a_users_model_takes_parameters_and_has_bounds(rocks):
    rock = Rock("my_rocks.py:chalk", {"v_matrix": 6000})
    assert rock(np.array([0.0, 0.5]), 0, 1).vp.tolist() == [6000, 1500]
    assert rock.bounds == {"v_matrix": (3000, 12000), "rho_hydrocarbon": (0.05, 0.95)}
    rock.function.bounds = {"v_matrix": (5000, 7000)}
    assert rock.bounds == {"v_matrix": (5000, 7000)}


def test_a_checkpoint_cannot_run_code(rocks):
    state = {"model": f"{rocks}:chalk", "parameters": {"v_matrix": 5000.0}}
    with pytest.raises(InputError, match=r"rock\.model="):
        Rock.from_state(state)
    assert not rocks.with_suffix(".ran").exists()
    Rock("my_rocks.py:chalk")
    assert Rock.from_state(state).state() == state
    moved = {**state, "model": "/elsewhere/my_rocks.py:chalk"}
    assert Rock.from_state(moved).state() == state


def test_a_worker_process_loads_the_model_again(rocks):
    packed = pickle.dumps(Rock("my_rocks.py:chalk"))
    plugins._GIVEN.clear()
    assert pickle.loads(packed)(0.0, 0, 1).vp == 6400


def test_a_model_can_come_from_a_package():
    assert Rock("rockcast.physics.models:nur")(0.2, 0.1, 1) == Rock()(0.2, 0.1, 1)


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        ("softsand", {}, "soft_sand"),
        ("nur", {"k_qartz": 30}, "k_quartz"),
        ("nur", {"k_clay": "stiff"}, "must be a number"),
        ("nur", {"k_clay": 21e9}, "GPa"),
        ("nur", {"rho_brine": 1030}, "g/cm3"),
        ("nur", {"salinity": 35000}, "fractions"),
        ("missing.py:chalk", {}, "missing.py"),
        ("my_rocks.py:chalks", {}, "'chalk'"),
        ("my_rocks.py:number", {}, "vp, vs, density"),
    ],
)
def test_mistakes_are_explained(rocks, model, parameters, message):
    with pytest.raises(InputError, match=message):
        Rock(model, parameters)(0.2, 0.1, 1)


def test_one_call_mixes_gas_and_oil_at_reservoir_conditions():
    rock = Rock("nur", {"temperature": 60, "pore_pressure": 25, "gas_gravity": 0.6})
    peers = BW.rho_K_gas(25, 60, 0.6), BW.rho_K_oil(25, 60, 141.5 / 161.5)
    rho, k = torch.tensor(peers).T.float()
    expected = Rock()(0.3, 0, 0.2, k_hydrocarbon=k, rho_hydrocarbon=rho)
    torch.testing.assert_close(rock(0.3, 0, 0.2, api=torch.tensor([0, 30])), expected)
    assert "k_hydrocarbon" not in rock.bounds and "k_brine" in rock.bounds
