"""What a blind test is, and what is said about it."""

import json
import shlex
import shutil

import numpy as np
import pytest
import torch
import yaml

from rockcast.cli.config import configure
from rockcast.field.block import Block
from rockcast.workflow.evaluate import assess, assess_all
from rockcast.workflow.folds import plan_test
from tests.field.layer_cake import TIME, Cake
from tests.helpers import rockcast, study_for


def corrupt(path):
    """Other logs altogether, in a well's CSV file."""
    header, *_ = path.read_text().splitlines()
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    table[:, 1:] = 0.9 * table[::-1, 1:]
    np.savetxt(path, table, "%.6f", ",", header=header, comments="")


def flat(state):
    if isinstance(state, dict):
        state = list(state.values())
    if isinstance(state, list | tuple):
        return [value for part in state for value in flat(part)]
    return [np.asarray(state).tobytes() if hasattr(state, "shape") else repr(state)]


def test_a_fold_is_the_same_whatever_its_left_out_well_holds(tmp_path):
    cake = Cake(tmp_path)
    wells = [cake.well("A", 2), cake.well("B", 10, drop=["vs"])]
    cake.field(wells, stacks=cake.stacks([5, 30], noise=0.2), predict_shear=True)

    def states():
        study = study_for(tmp_path / "field.yaml", "method=bayesian_avo")
        return [flat(fold.study.fit().state()) for fold in plan_test(study, 10).folds]

    before = states()
    corrupt(tmp_path / "A.csv")
    without_a, without_b = states()
    assert without_a == before[0]
    assert without_b != before[1]


def test_many_wells_are_left_out_in_groups(tmp_path):
    cake = Cake(tmp_path)
    cake.field([cake.well()])
    names = [f"W{i}" for i in range(30)]
    wells = [{"name": name, "logs": "A.csv", "interval": [1100, 1110]} for name in names]
    (tmp_path / "field.yaml").write_text(yaml.safe_dump({"wells": wells}))
    folds = plan_test(study_for(tmp_path / "field.yaml", f"out={tmp_path}"), 4).folds
    assert len(folds) == 4
    assert sorted(well.name for fold in folds for well in fold.wells) == sorted(names)
    for study, left_out in folds:
        assert {w.name for w in study.field.wells} == set(names) - {w.name for w in left_out}
        assert study.training.out is None


def test_a_deviated_well_is_scored_on_what_the_cubes_hold_along_it(tmp_path):
    cake = Cake(tmp_path, dip=2.0, shape=(3, 40))
    cake.field(
        [cake.well(crossline=2, slant=20)], stacks=cake.stacks([0]), horizons=[cake.horizon()]
    )
    study = study_for(tmp_path / "field.yaml", "method=prior")
    (prediction,), well = assess(study, study.config.method).predictions, study.seismic.wells[0]
    survey = study.seismic.site.window
    with torch.no_grad():
        cube = study.fit().predict(Block.read(survey, slice(None))).mean().numpy()
    along = cube[survey.find(well.inline, well.crossline), np.arange(len(well.time))]
    middle = cube[survey.find(well.block.inline, well.block.crossline)[0]]
    assert prediction.mean == pytest.approx(along, rel=1e-5)
    assert prediction.mean != pytest.approx(middle, rel=1e-3)


def test_a_given_wavelet_makes_the_test_partly_blind_everywhere(tmp_path, capsys):
    cake, out = Cake(tmp_path), tmp_path / "out"
    wells = [cake.well("A", 2), cake.well("B", 10)]
    cake.field(wells, stacks=cake.stacks([0], noise=0.2), wavelet={"ricker": 30})
    words = "method=bayesian_avo", "outputs=[mean]", f"out={out}"
    assert rockcast("run", tmp_path / "field.yaml", *words) == 0
    detail = json.loads((out / "evaluation.json").read_text())
    own = detail["methods"]["bayesian_avo"]
    assert (own["basis"], own["given"], own["data"]) == ("partly blind", ["wavelet"], "seismic")
    for text in capsys.readouterr().out, (out / "report.html").read_text():
        assert "partly blind: every fold used the given wavelet" in text


def test_a_fold_that_cannot_be_fitted_costs_only_its_own_well(tmp_path, caplog):
    cake = Cake(tmp_path)
    cake.field([cake.well("A", 2), cake.well("B", 10)])
    study = study_for(tmp_path / "field.yaml", "method=linear")
    test = plan_test(study, 10)
    test.folds[0].study.field = study.field.without("A", "B")
    methods = [study.config.method, configure("method=prior").method]
    results = assess_all(study, methods, test=test)
    assert [[p.place for p in r.predictions] for r in results.values()] == [["B"], ["B"]]
    assert "cannot be fitted without A" in caplog.text


def test_run_names_a_better_method_and_its_command_works(demo, tmp_path, capsys):
    shutil.copytree(demo / "wells", tmp_path / "wells")
    wells = [{"name": n, "logs": f"wells/{n}.las"} for n in ("crest", "channel")]
    field = tmp_path / "my field.yaml"
    field.write_text(yaml.safe_dump({"wells": wells, "upscale": 5}))
    words = "trainer.max_steps=1", "rock=soft_sand", f"out={tmp_path / 'my run'}"
    assert rockcast("run", field, *words) == 0
    _, *command = shlex.split(capsys.readouterr().err.partition("settings you gave: ")[2])
    assert "does better than mdn" in (tmp_path / "my run" / "report.html").read_text()
    against = json.loads((tmp_path / "my run" / "evaluation.json").read_text())["comparisons"]
    better = command[2].removeprefix("method=")
    assert against["against"][better]["all"]["gain"] < 0
    assert rockcast(*command, "rock=soft_sand", "blind=false") == 0
    assert (tmp_path / f"my run_{better}" / "model.ckpt").exists()


@pytest.mark.parametrize(
    "words, seismic, given",
    [
        ([], {"wavelet": "statistical"}, ()),
        (["calibration=c.yaml", "data.path=set.npz"], {}, ("calibration", "training set")),
        ([], {"background": {"vp": "vp.sgy"}}, ("background cubes",)),
    ],
)
def test_what_is_given_is_named(tmp_path, words, seismic, given):
    cake = Cake(tmp_path)
    cake.cube("vp", np.full((36, len(TIME)), 3000.0))
    cake.field([cake.well("A", 2), cake.well("B", 10)], stacks=cake.stacks([0]), **seismic)
    test = plan_test(study_for(tmp_path / "field.yaml", *words), 10)
    assert (test.basis, test.given) == ("partly blind" if given else "blind", given)
