from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter1d

from rockcast.experiments.smeaheia import write_field
from rockcast.methods.trace_mdn.simulator import trace_simulator
from rockcast.numerics import smooth
from rockcast.simulate.traces.facies import Facies
from rockcast.simulate.traces.simulator import WaveletUncertainty
from tests.helpers import study_for
from tests.methods.seis2rock.earth import reservoir

SHALE, OIL, BRINE = (0.08, 0.8, 1.0), (0.28, 0.1, 0.2), (0.28, 0.1, 1.0)


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


@pytest.fixture(scope="module")
def simulator(demo):
    return trace_simulator(study_for(demo / "stacks.yaml"))


def test_facies_keep_thickness_dependence_and_hydrocarbon_above_water():
    well = np.array(([SHALE] * 30 + [OIL] * 10 + [BRINE] * 20) * 12)
    dirt = np.random.default_rng(0).standard_normal(len(well))
    well += np.outer(dirt, [-0.004, 0.015, 0])
    facies = Facies.fit([well[:360], well[360:]])
    rocks = facies.fill(facies.layers(400, 400, seeded()), seeded(1)).numpy()
    shale, oil = rocks[..., 1] > 0.5, rocks[..., 2] < 0.5
    brine = ~shale & ~oil
    assert shale.mean() == pytest.approx(0.5, abs=0.1)
    assert shale.sum() / (shale[:, :-1] & ~shale[:, 1:]).sum() == pytest.approx(30, rel=0.25)
    assert oil.sum() / (oil[:, :-1] & ~oil[:, 1:]).sum() == pytest.approx(10, rel=0.25)
    assert (oil[:, :-1] & brine[:, 1:]).any() and not (brine[:, :-1] & oil[:, 1:]).any()
    assert np.corrcoef(rocks[shale][:, :2].T)[0, 1] < -0.9


def test_unseen_hydrocarbon_fills_traps_from_the_top(simulator):
    column = torch.tensor([SHALE] * 5 + [BRINE] * 40).T[:, None].expand(-1, 500, -1)
    oil = simulator.wells.other_fluid(column, seeded())[2] < 0.9
    assert 0.2 < oil[:, 5].float().mean() < 0.4
    assert not oil[:, :5].any() and not (oil[:, 6:] & ~oil[:, 5:-1]).any()


def test_simulated_traces_are_as_strong_as_the_recorded_ones(simulator):
    traces = simulator.draw(300, seeded())
    rms = traces.stacks.square().mean((0, 2)).sqrt()
    assert rms == pytest.approx(simulator.acquisition.amplitude, rel=0.3)
    assert all(map(torch.equal, traces, simulator.draw(300, seeded())))
    assert not torch.equal(traces.stacks, simulator.draw(300, seeded(1)).stacks)


@pytest.mark.parametrize("error", WaveletUncertainty._fields)
def test_each_doubt_changes_the_wavelets_and_none_leaves_them(simulator, error):
    sure, tied = WaveletUncertainty(0, 0, 0, 0), simulator.acquisition.wavelets
    assert torch.allclose(
        replace(simulator, uncertainty=sure)._wavelets(2, seeded()), tied, atol=1e-4 * tied.max()
    )
    doubt = sure._replace(**{error: getattr(simulator.uncertainty, error)})
    change = replace(simulator, uncertainty=doubt)._wavelets(200, seeded()) - tied
    assert 0.01 < change[:, -1].norm(dim=1).mean() / tied[-1].norm() < 0.4


def test_the_smoothing_of_a_users_background_is_found(tmp_path):
    model = reservoir((1, 12, 200))
    for name in [name for name in model if name.startswith("background_")]:
        model[name] = gaussian_filter1d(model[name.removeprefix("background_")], 6)
    found = trace_simulator(
        study_for(write_field(tmp_path, model, (2, 9), angles=(0, 15, 30)))
    ).smoothing
    assert not found.steep and not found.kriged.any()
    log = model["porosity"][0, 5]
    filtered = smooth(torch.from_numpy(log), torch.tensor(found.cutoff), found.steep)
    assert filtered == pytest.approx(gaussian_filter1d(log, 6), abs=0.006)


def test_a_short_scattered_log_never_gives_an_impossible_rock(example):
    wells = trace_simulator(study_for(example("volve_19a"))).wells
    elastic = wells.elastic(*wells.draw(20_000, 20, seeded()))
    assert 1.29 < (elastic.vp / elastic.vs).min() < (elastic.vp / elastic.vs).quantile(0.999) < 4
