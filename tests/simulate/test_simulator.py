import numpy as np
import pytest
import torch
from sklearn.linear_model import LinearRegression
from sklearn.mixture import GaussianMixture

from rockcast.errors import InputError
from rockcast.methods.gaussian_mixture import RIDGE, expectation_maximisation
from rockcast.simulate.sets import read_set, write_set
from tests.helpers import fit, study_for


def draw(*words, count=100_000):
    return study_for(None, *words).setup.simulator.draw(count, torch.Generator().manual_seed(0))


def test_the_reference_prior_has_its_published_spread_and_wet_shale():
    rocks, _ = draw("experiment=reference")
    porosity, clay, water = rocks.T
    assert rocks.std(0) == pytest.approx([0.0825, 0.2357, 0.2995], rel=0.01)
    assert (porosity <= 0.35 * (1 - clay) + 1e-6).all()
    assert torch.equal(water == 1, clay > 0.8)


def test_nuisances_and_noise_each_spread_one_rock():
    one = ["experiment=paper", "prior.clay=[0.1,0.1]", "prior.sand_porosity=[0.25,0.25]"]
    one += ["prior.water_saturation=[0.2,0.2]", "rock.error.vp=0", "rock.error.vs=0"]
    quiet = draw(*one, "noise.p_impedance=0", "noise.s_impedance=0")[1][:, 0]
    noisy = draw(*one)[1][:, 0]
    nuisance = float(quiet.std() / quiet.mean())
    assert nuisance > 0.01
    assert noisy.std() / noisy.mean() == pytest.approx(np.hypot(nuisance, 0.06), rel=0.02)


def test_monte_carlo_matches_the_exact_posterior(data):
    exact = np.genfromtxt(data / "reference" / "posterior.csv", delimiter=",", names=True)[:60]
    method = fit(study_for(None, "experiment=reference", "method=monte_carlo"))
    found = method.posterior(**{name: exact[name] for name in method.inputs}).summary()
    for name, values in found.items():
        assert np.abs(values - exact[name]).mean() < 0.004, name


def test_a_stored_set_reads_back_and_damage_is_refused(tmp_path):
    simulator, path = study_for(None, "experiment=reference").setup.simulator, tmp_path / "set.npz"
    written = write_set(path, simulator, 500, seed=3)
    assert torch.equal(read_set(path).input_values, written.input_values)
    assert torch.equal(write_set(path, simulator, 500, seed=3).input_values, written.input_values)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match=r"set\.npz: damaged"):
        read_set(path)


def test_the_linear_baseline_is_scikit_learns(example):
    study = study_for(example("volve_f1a"), "method=linear")
    logs = study.field.wells[0].samples(5)
    known = np.isfinite(sum(logs[name] for name in (*study.field.targets, *study.field.inputs)))
    logs = {name: values[known] for name, values in logs.items()}
    x = np.c_[logs["p_impedance"], logs["s_impedance"]]
    centre = fit(study).posterior(p_impedance=x[:, 0], s_impedance=x[:, 1]).loc[:, 0]
    assert centre == pytest.approx(LinearRegression().fit(x, logs["porosity"]).predict(x), abs=1e-4)


def test_the_mixture_baseline_is_scikit_learns():
    random = np.random.default_rng(0)
    points = random.standard_normal((600, 2)) + np.repeat([[0, 0], [4, 1]], [400, 200], 0)
    start = torch.tensor(np.stack([points[:, 0] < 1, points[:, 0] >= 1])).double()
    _, weights, means, _ = expectation_maximisation(torch.from_numpy(points), start)
    theirs = GaussianMixture(2, tol=1e-8, reg_covar=RIDGE, means_init=[[0, 0], [4, 1]]).fit(points)
    assert weights == pytest.approx(theirs.weights_, abs=0.005)
    assert means.numpy() == pytest.approx(theirs.means_, abs=0.02)
