from dataclasses import replace

import numpy as np
import pytest
import torch

from rockcast.posterior.comparison import better_method, gain, same_samples
from rockcast.posterior.gaussian import Gaussian
from rockcast.posterior.scores import LEVELS, Prediction, Result, compare, score


def result(errors, **keys):
    """Point forecasts that are wrong by `errors`, one for each well."""

    def well(name, error):
        mean, truth = np.full((5, 1), error), np.zeros((5, 1))
        quantiles = np.tile(mean, (len(LEVELS), 1, 1))
        return Prediction(
            name, ("clay",), "", np.arange(5), truth, mean, quantiles, truth, None, None
        )

    return replace(Result([well(str(i), e) for i, e in enumerate(errors)], "blind", 0, 0), **keys)


@pytest.mark.parametrize("wells", [2, 6])
def test_the_interval_holds_the_true_gain_four_times_in_five(wells):
    random, held = np.random.default_rng(wells), []
    for _ in range(300):
        ours, theirs = np.exp(0.25 * random.standard_normal((2, wells)))
        found = gain(result(0.7 * ours), result(theirs))
        held.append(found.low < 0.3 < found.high)
    assert np.mean(held) == pytest.approx(0.8, abs=0.06)


def test_one_well_gives_a_gain_but_no_interval():
    assert gain(result([0.3]), result([0.4])) == (pytest.approx(0.25), None, None, 1, 1)


def test_only_a_blind_win_from_the_same_data_is_advised():
    own, good, best = result([0.3, 0.3]), result([0.2, 0.3]), result([0.1, 0.2])
    assert better_method({"own": own, "good": good, "best": best})[0] == "best"
    assert better_method({"best": best, "own": own}) is None
    assert better_method({"own": own, "best": replace(best, data="logs")}) is None
    assert better_method({"own": replace(own, basis="training well"), "best": best}) is None


def test_a_method_gains_nothing_by_skipping_the_hard_samples():
    truth = {"clay": np.array([0.1, 0.1, 0.9])}
    made = [
        compare(
            Gaussian(("clay",), torch.tensor(mean)[:, None], torch.tensor([[0.01]])),
            truth,
            place="A",
            axis=np.arange(3),
            axis_label="",
        )
        for mean in ([0.1, 0.2, 0.3], [0.1, 0.2, np.nan])
    ]
    assert score(made[:1], "clay") != score(made[1:], "clay")
    first, second = same_samples(made)
    assert score([first], "clay") == score([second], "clay") == score(made[1:], "clay")
