"""What the one interface promises, of every method."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch

import rockcast
from rockcast.cli.config import configure
from rockcast.field.block import Block
from rockcast.methods.store import save_method
from rockcast.names import QUANTITIES, TARGETS
from tests.helpers import samples, study_for

CASES = {
    "field mdn": "method.steps=300 method.batch_size=256",
    "field monte_carlo": "method.draws=20000",
    "field linear": "",
    "field gaussian_mixture": "",
    "field cca": "method.steps=5",
    "field prior": "",
    "stacks trace_mdn": "method.steps=250 method.width=24",
    "stacks mdn": "method.steps=300 method.batch_size=256",
    "stacks cca": "",
    "stacks linearized": "",
    "stacks linearized again": "method.iterations=1 method.tolerance=0.1",
    "stacks seis2rock": "method.regulariser=laplacian",
    "stacks geostatistical": "method.refinement=1 method.draws=64",
    "stacks bayesian_avo": "",
    "stacks prior": "",
}
TRACES = np.arange(20 * 60 + 30, 20 * 60 + 42)
opened = cache(study_for)


@pytest.mark.parametrize("case", CASES)
def test_the_interface(case, demo, tmp_path):
    field, name, *_ = case.split()
    study = opened(demo / f"{field}.yaml")
    fitted = study.fit(configure(f"method={name}", *CASES[case].split()).method)
    save_method(fitted, tmp_path / "model.ckpt")
    method = rockcast.load(tmp_path / "model.ckpt")
    block = Block.read(study.field.survey(method.inputs), TRACES)
    posterior = method.predict(block)
    mean, std = posterior.mean(), posterior.std()
    assert torch.allclose(mean, fitted.predict(block).mean(), rtol=1e-4, atol=1e-5)

    # Away from the wells it follows the truth, within bounds, with a spread to suit its error.
    low, high = posterior.quantile(0.05), posterior.quantile(0.95)
    for i, target in enumerate(method.targets):
        assert (
            QUANTITIES[target].low
            <= low[..., i].min()
            <= high[..., i].max()
            <= QUANTITIES[target].high
        )
        if target in TARGETS[:2] and name != "prior":
            truth = torch.from_numpy(samples(demo / "truth" / f"{target}.sgy")[TRACES])
            assert np.corrcoef(truth.ravel(), mean[..., i].ravel())[0, 1] > 0.75
            assert ((low[..., i] <= truth) & (truth <= high[..., i])).float().mean() > 0.7

    # Its statistics are those of its draws.
    draws = posterior.sample(64, torch.Generator().manual_seed(0))
    assert ((draws.mean(0) - mean).mean((0, 1)).abs() < 0.1 * std.mean((0, 1))).all()
    assert draws.var(0).mean((0, 1)) == pytest.approx(std.square().mean((0, 1)), rel=0.25)
    product = (draws[..., 0] * draws[..., 2]).mean().item()
    assert posterior.product(0, 2).mean().item() == pytest.approx(product, rel=0.02)
    if "clay" in method.targets:
        pay = posterior.probability({"porosity": (0.18, np.inf), "clay": (-np.inf, 0.35)}).mean()
        drawn = (draws[..., 0] >= 0.18) & (draws[..., 1] <= 0.35)
        assert abs(pay - drawn.float().mean()) < 0.02
    departures = (draws - draws.mean(0))[..., 0]
    memory = np.corrcoef(departures[..., 1:].ravel(), departures[..., :-1].ravel())[0, 1]
    assert (abs(memory) > 0.05) == method.realizations

    # Nulls stay null and spoil nothing else; data ten times too large are flagged.
    holed = {key: cube.clone() for key, cube in block.data.items()}
    for cube in holed.values():
        cube[0], cube[1, :9], cube[2, 40] = torch.nan, torch.nan, torch.nan
    null = holed[method.inputs[0]].isnan()
    for statistic in ("mean", "std", "q10", "map"):
        values = method.predict(replace(block, data=holed)).statistic(statistic)
        assert torch.equal(values.isnan().any(-1), null), statistic
    assert method.outside(block).float().mean() < 0.05
    loud = replace(block, data={key: 10 * cube for key, cube in block.data.items()})
    assert case == "stacks prior" or method.outside(loud).float().mean() > 0.15

    if torch.cuda.is_available():
        there = method.to("cuda").predict(block.to("cuda")).mean().cpu()
        assert ((there - mean).abs().mean((0, 1)) < 0.2 * std.mean((0, 1))).all()
    # These branch on the data's values, which a meta tensor does not have.
    if name not in ("geostatistical", "monte_carlo") and "iterations" not in CASES[case]:
        assert method.to("meta").predict(block.to("meta")).std().is_meta
