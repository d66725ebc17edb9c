"""A model takes the stacks that it was trained on, in any order, and no others."""

import json

import numpy as np
import pytest
import yaml

from rockcast.experiments.smeaheia import write_field
from rockcast.io.segy.write import write_segy
from rockcast.methods.store import save_method
from tests.conftest import ROOT
from tests.helpers import rockcast, samples, study_for
from tests.methods.seis2rock.earth import reservoir

STORED = ROOT / "tests" / "stored" / "1"
ANGLES = {"near": [5, 15], "mid": [15, 25], "far": [25, 35]}


def stored_field(folder, angles=ANGLES, crosslines=(2031, 2032), interval=4, **seismic):
    """The two traces that are stored beside the checkpoints, which were trained on the demo."""
    folder.mkdir(exist_ok=True)
    stored = np.load(STORED / "results.npz")
    for i, name in enumerate(ANGLES, 1):
        axis = {"interval": interval, "start": stored["time"][0]}
        cube = folder / f"{name}.sgy"
        write_segy(cube, stored[f"stack{i}"], inline=1021, crossline=crosslines, **axis)
    stacks = [{"path": f"{name.strip('+')}.sgy", "angles": one} for name, one in angles.items()]
    (folder / "field.yaml").write_text(yaml.safe_dump({"seismic": {"stacks": stacks, **seismic}}))
    return folder / "field.yaml"


def invert(path, name="cca"):
    checkpoint = STORED / f"stacks_{name}.ckpt"
    return rockcast("invert", path, f"checkpoint={checkpoint}", f"out={path.parent / 'out'}")


@pytest.mark.parametrize("name", ["cca", "linearized", "seis2rock", "mdn", "trace_mdn"])
def test_stacks_are_matched_by_angle(tmp_path, name, capsys):
    assert (
        invert(stored_field(tmp_path, {key: ANGLES[key] for key in ("far", "near", "mid")}), name)
        == 0
    )
    expected = np.load(STORED / "results.npz")[f"stacks_{name}"][..., 1]
    np.testing.assert_allclose(samples(tmp_path / "out" / "clay_mean.sgy"), expected, atol=2e-3)
    assert "Warning" not in capsys.readouterr().err


def test_a_stack_too_many_is_named_and_left_out(tmp_path, capsys):
    assert invert(stored_field(tmp_path, {"mid+": [35, 45], **ANGLES})) == 0
    expected = np.load(STORED / "results.npz")["stacks_cca"][..., 1]
    np.testing.assert_allclose(samples(tmp_path / "out" / "clay_mean.sgy"), expected, atol=1e-4)
    assert "no 35-45 degrees stack" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"angles": ANGLES | {"far": [25, 40]}},
            "25-40 degrees, but the model was trained on 5-15",
        ),
        ({"angles": {"near": [5, 15], "far": [25, 35]}}, "trained on 5-15, 15-25, 25-35 degrees"),
        ({"interval": 2}, "sampled every 2 ms, but the model takes 4 ms"),
        ({"domain": "depth"}, "is in depth, but the model was trained in time"),
    ],
)
def test_other_data_are_refused_before_anything_is_written(tmp_path, changes, said, capsys):
    assert invert(stored_field(tmp_path, **changes)) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["cca", "seis2rock", "geostatistical", "prior", "trace_mdn"])
def test_traces_beyond_the_horizons_are_inverted_and_flagged(tmp_path, name, capsys):
    assert invert(stored_field(tmp_path, crosslines=(2060, 2061)), name) == 0
    said = capsys.readouterr().err
    assert "1 of 2 traces lie beyond" in said and "crosslines 2001 to 2060" in said
    assert np.isfinite(samples(tmp_path / "out" / "clay_mean.sgy")).all()
    within, beyond = samples(tmp_path / "out" / "outside_training.sgy")
    assert beyond.all() and within.mean() < 0.5
    assert json.loads((tmp_path / "out" / "inversion.json").read_text())["outside"] >= len(beyond)


def test_gathers_of_other_angles_are_refused(tmp_path, capsys):
    model = reservoir((1, 6, 60))
    trained = write_field(tmp_path / "trained", model, (1, 4), noise=0.1, angles=(0, 15, 30))
    other = write_field(tmp_path / "other", model, (1, 4), noise=0.1, angles=(0, 20, 40))
    save_method(study_for(trained, "method=prior").fit(), tmp_path / "model.ckpt")
    words = f"checkpoint={tmp_path / 'model.ckpt'}", f"out={tmp_path / 'out'}"
    assert rockcast("invert", other, *words) == 2
    assert (
        "at 0, 20, 40, but the model was trained on the angles 0, 15, 30" in capsys.readouterr().err
    )
    assert rockcast("invert", trained, *words) == 0
