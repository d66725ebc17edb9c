from dataclasses import replace

import numpy as np
import pytest
import torch

import rockcast
from rockcast.errors import InputError
from rockcast.methods.domain import Domain
from rockcast.methods.store import save_method
from tests.conftest import ROOT
from tests.helpers import fit, study_for

SHIPPED = ROOT / "checkpoints" / "reference.ckpt"
PRIOR_STD = {"porosity": 0.0825, "clay": 0.2357, "water_saturation": 0.2995}


@pytest.fixture(scope="module")
def model():
    return rockcast.load(SHIPPED)


def test_the_shipped_model_matches_the_exact_posterior(model, data):
    exact = np.genfromtxt(data / "reference" / "posterior.csv", delimiter=",", names=True)
    ours = model.posterior(p_impedance=exact["p_impedance"], s_impedance=exact["s_impedance"])
    errors = [
        np.abs(values - exact[name]).mean() / PRIOR_STD[name.rpartition("_")[0]]
        for name, values in ours.summary().items()
    ]
    assert np.mean(errors) < 0.008


def test_shale_has_a_point_mass_and_draws_stay_in_bounds(model):
    posterior = model.posterior(p_impedance=[9500, 13000], s_impedance=[4600, 8500])
    shale, sand = posterior.point_mass()[:, 2]
    assert shale > 0.3 > 0.01 > sand
    assert posterior.mode()[0, 2] == 1
    draws = posterior.sample(5000)
    assert draws.min() >= 0
    assert draws[..., 0].max() <= 0.351
    assert draws.max() == 1


def test_the_papers_network_has_its_2041_weights():
    network = fit(
        study_for(None, "experiment=reference", "method=mdn_paper", "trainer.max_steps=2")
    )
    assert sum(parameter.numel() for parameter in network.parameters()) == 2041


def test_any_inputs_and_targets_survive_a_checkpoint(tmp_path):
    chosen = ["targets=[clay]", "inputs=[vp,density,vp_vs]", "trainer.max_steps=5"]
    network = fit(study_for(None, "rock=nur", *chosen))
    save_method(network, tmp_path / "model.ckpt")
    values = {"vp": [[3500, 4000]], "density": 2.4, "vp_vs": [[1.7], [1.9]]}
    before, after = (
        m.posterior(**values).summary() for m in (network, rockcast.load(tmp_path / "model.ckpt"))
    )
    assert list(after) == [f"clay_{name}" for name in ("mean", "std", "q10", "q50", "q90")]
    assert after["clay_mean"].shape == (2, 2)
    assert all(np.array_equal(before[name], after[name]) for name in after)


def test_nulls_never_become_numbers(model):
    posterior = model.posterior(p_impedance=[9000, np.nan, 0, -999.25, np.inf], s_impedance=5000)
    for values in posterior.summary(["mean", "std", "map", "q90"]).values():
        assert np.isnan(values).tolist() == [False, True, True, True, True]


def test_realizations_average_into_one_posterior(model):
    values = {"p_impedance": [7000.0, 13000.0], "s_impedance": [4200.0, 8000.0]}
    each, pooled = model.posterior(**values), model.posterior(**values, realizations=True)
    assert torch.allclose(pooled.mean(), each.mean().mean(0), atol=1e-6)
    assert pooled.std()[0] > 1.5 * each.std()[:, 0].max()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"p_impedance": 9000}, "takes p_impedance, s_impedance"),
        ({"p_impedance": 9e6, "s_impedance": 5e6}, "Convert it"),
        ({"p_impedance": [9000] * 2, "s_impedance": [5000] * 3}, "shapes do not match"),
    ],
)
def test_bad_arguments_are_explained(model, values, message):
    with pytest.raises(InputError, match=message):
        model.posterior(**values)


def test_everything_follows_the_device():
    model = rockcast.load(SHIPPED).to("meta")
    values = torch.empty(7, 5, 2, device="meta")
    posterior = model.at(values)
    results = [posterior.statistic(name) for name in ("mean", "std", "map", "q10")]
    results += [posterior.probability({"clay": (0, 0.3)}), model.domain.novelty(values)]
    assert {result.device.type for result in results} == {"meta"}


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_cuda_agrees_with_the_cpu(model):
    values = {"p_impedance": [9000, 12000], "s_impedance": [5000, 7000]}
    on_cuda = rockcast.load(SHIPPED, "cuda").posterior(**values).summary()
    for name, expected in model.posterior(**values).summary().items():
        np.testing.assert_allclose(on_cuda[name], expected, atol=1e-4)


def test_the_domain_catches_pairs_never_seen_together():
    shared, own = torch.randn(2, 50_000, 2, generator=torch.Generator().manual_seed(0))
    values = torch.tensor([9000, 5000]) * (0.2 * shared[:, :1] + 0.02 * own).exp()
    domain = Domain.fit(values[:40_000])
    assert (domain.novelty(values[40_000:]) > 1).float().mean() < 0.002
    assert domain.novelty(torch.tensor([11_000.0, 4100.0])) > 1  # each is within one sigma
    inside = values[domain.novelty(values) <= 1]
    assert torch.equal(domain.clamp(inside), inside)


@pytest.mark.parametrize(
    ("words", "steps"), [([], 1200), (["method.steps=5000"], 5000), (["method=mdn_paper"], 5000)]
)
def test_wells_shorten_training_unless_the_steps_are_stated(demo, words, steps):
    study = study_for(demo / "field.yaml", *words)
    assert study.steps(study.config.method) == steps
    assert replace(study, field=None).steps(study.config.method) == 5000
