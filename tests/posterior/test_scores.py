import numpy as np
import pytest
import torch
from scipy import stats
from sklearn.metrics import brier_score_loss, root_mean_squared_error

from rockcast.posterior.gaussian import ClippedGaussian, Gaussian
from rockcast.posterior.scores import brier, compare, score

RANDOM = np.random.default_rng(1)
CENTRE = RANDOM.uniform(0.3, 0.9, 5000)
TRUTH = CENTRE + 0.1 * RANDOM.standard_normal(5000)


def predicted(truth, std=0.1, kind=Gaussian, *bounds):
    loc = torch.tensor(CENTRE[:, None]).float()
    posterior = kind(("clay",), loc, torch.tensor([[std**2]]), *bounds)
    where = {"place": "A", "axis": np.arange(5000), "axis_label": "Depth, m"}
    return [compare(posterior, truth, **where, pay={"clay": (-np.inf, 0.5)})]


def test_scores_match_closed_forms_and_scikit_learn():
    predictions = predicted({"clay": TRUTH})
    ours, z = score(predictions, "clay"), (TRUTH - CENTRE) / 0.1
    exact = 0.1 * np.mean(z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert ours["crps"] == pytest.approx(exact, rel=0.005)
    assert ours["rmse"] == pytest.approx(root_mean_squared_error(TRUTH, CENTRE), rel=1e-5)
    assert ours["correlation"] == pytest.approx(stats.pearsonr(TRUTH, CENTRE)[0], rel=1e-5)
    assert ours["relative_error"] == pytest.approx(
        np.linalg.norm(TRUTH - CENTRE) / np.linalg.norm(TRUTH), rel=1e-5
    )
    assert ours["coverage80"] == pytest.approx(np.mean(abs(z) <= 1.28155), abs=1e-3)
    assert ours["coverage90"] == pytest.approx(np.mean(abs(z) <= 1.64485), abs=1e-3)
    expected = brier_score_loss(TRUTH <= 0.5, stats.norm.cdf(0.5, CENTRE, 0.1))
    assert brier(predictions) == pytest.approx(expected, rel=1e-3)


def test_overconfidence_shows():
    honest, narrow = (score(predicted({"clay": TRUTH}, std), "clay") for std in (0.1, 0.03))
    assert narrow["coverage80"] < 0.4
    assert narrow["crps"] > 1.1 * honest["crps"]


def test_ranks_are_uniform_even_with_a_point_mass():
    bounds = torch.tensor([0.0]), torch.tensor([0.7])
    (prediction,) = predicted({"clay": TRUTH.clip(0, 0.7)}, 0.1, ClippedGaussian, *bounds)
    assert stats.kstest(prediction.rank[:, 0], "uniform").pvalue > 0.01


def test_missing_truth_is_left_out_and_undefined_figures_are_none():
    assert set(score(predicted({}), "clay").values()) == {None}
    assert brier(predicted({})) is None
    constant = score(predicted({"clay": np.where(CENTRE > 0.6, 1.0, np.nan)}), "clay")
    assert constant["correlation"] is None
    assert constant["rmse"] == pytest.approx(np.sqrt(np.mean((1 - CENTRE[CENTRE > 0.6]) ** 2)))
